import type { CompatibilityLevel } from "../compatibility.ts";
import { RegistryError } from "./errors.ts";
import type { SchemaParser } from "./parser.ts";
import type { RegistryState } from "./state.ts";

/**
 * What the rules work on. The state can move on while a rule waits, so a change that a rule gives may be appended
 * only at the offset that the state had when the rule began.
 */
export interface RegistryContext {
  readonly state: RegistryState;
  readonly parser: SchemaParser;
  /** It applies where no config gives a level. */
  readonly defaultLevel: CompatibilityLevel;
  readonly maxBytes: number;
  /** Awaited between two pieces of long work. It may reject, to end the work. */
  pause(): Promise<void>;
}

export function checkRoom({ state, maxBytes }: RegistryContext, addedBytes: number): void {
  if (state.bytes + addedBytes <= maxBytes) return;
  throw new RegistryError(
    "NOT_PERMITTED",
    `The registry is full at ${maxBytes} bytes. Delete versions permanently, or raise schema.registry.max.bytes.`,
  );
}
