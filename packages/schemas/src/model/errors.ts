/** A schema that cannot be used. The message is for whoever sent it. */
export class SchemaError extends Error {
  override readonly name = "SchemaError";
}

/** A record that cannot be decoded, or JSON that cannot be encoded. The message is for whoever sent it. */
export class RecordError extends Error {
  override readonly name = "RecordError";
}

/** Input that is too large, too deep or too costly. Code that tries alternatives must let it pass. */
export class LimitError extends Error {
  override readonly name = "LimitError";
}

/** Text that is not JSON, whether it was meant as a schema or as a record. */
export class JsonSyntaxError extends Error {
  override readonly name = "JsonSyntaxError";
}

function reportedAs<T>(Reported: new (message: string) => Error, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof LimitError || error instanceof JsonSyntaxError) throw new Reported(error.message);
    throw error;
  }
}

export const withSchemaErrors = <T>(work: () => T): T => reportedAs(SchemaError, work);
export const withRecordErrors = <T>(work: () => T): T => reportedAs(RecordError, work);

/** Names the referenced schema in which a fault lies. */
export function inReference<T>(name: string, work: () => T): T {
  try {
    return withSchemaErrors(work);
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new SchemaError(`In the reference ${quote(name)}: ${error.message}`);
  }
}

/** Shortens users' text for a message. */
export function clip(text: string, maxLength = 200): string {
  return text.length <= maxLength ? text : `${text.slice(0, maxLength)}...`;
}

export const quote = (text: string): string => JSON.stringify(clip(text));

export const messageOf = (error: unknown): string =>
  clip(error instanceof Error ? error.message : String(error), 400);
