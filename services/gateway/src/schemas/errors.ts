import { type Code, GatewayError } from "../messages/errors.ts";

function codeOf(errorCode: number): Code {
  if (errorCode < 40500) return "NOT_FOUND";
  return [40901, 42205, 42206].includes(errorCode) ? "FAILED_PRECONDITION" : "INVALID_ARGUMENT";
}

/** A refusal by the schema registry's rules, with Confluent's number for it. */
export class SchemaRegistryError extends GatewayError {
  readonly errorCode: number;

  constructor({ errorCode, message }: { readonly errorCode: number; readonly message: string }) {
    super(codeOf(errorCode), message);
    this.errorCode = errorCode;
  }
}
