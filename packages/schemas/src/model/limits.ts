import { LimitError, SchemaError } from "./errors.ts";

export const SCHEMA_LIMITS = {
  /** The text of one schema. */
  schemaBytes: 1024 * 1024,
  /** The schemas that one schema refers to, directly or not, and their texts in all. */
  references: 200,
  referencedBytes: 4 * 1024 * 1024,
  /** A full name, or a URI in a JSON Schema. */
  nameLength: 1024,
  /** Objects and arrays inside each other, in a schema or a record. */
  jsonDepth: 200,
  /** The JSON of one record, and the payload that is made from it. */
  recordLength: 16 * 1024 * 1024,
  /** Digits in one number. Arithmetic on more takes too long. */
  numberDigits: 1000,
  /** A regular expression that is to be run, and the program that it compiles to. */
  patternLength: 2000,
  patternInstructions: 20_000,
  /** About one for each value of a record, or each name looked up in a schema. */
  steps: 5_000_000,
  /** For comparing one pair of schemas. */
  comparisonSteps: 1_000_000,
  comparisonDepth: 300,
  /** How many reasons one refusal gives. */
  violations: 20,
} as const;

/** Counts work, so that no input holds the thread for long. Unlike a timer, it gives the same result everywhere. */
export class Budget {
  readonly #task: string;
  readonly #steps: number;
  #spent = 0;

  constructor(task: string, steps: number = SCHEMA_LIMITS.steps) {
    this.#task = task;
    this.#steps = steps;
  }

  spend(steps = 1): void {
    this.#spent += steps;
    if (this.#spent > this.#steps)
      throw new LimitError(`${this.#task} takes more than the limit of ${this.#steps} steps.`);
  }
}

export function checkSchemaSize(text: string): void {
  const bytes = Buffer.byteLength(text);
  if (bytes > SCHEMA_LIMITS.schemaBytes)
    throw new SchemaError(`The schema has ${bytes} bytes, and the limit is ${SCHEMA_LIMITS.schemaBytes}.`);
}

export function checkNameLength(name: string): void {
  if (name.length > SCHEMA_LIMITS.nameLength)
    throw new SchemaError(
      `The name that starts with ${JSON.stringify(name.slice(0, 40))} is longer than the limit of ${SCHEMA_LIMITS.nameLength} characters.`,
    );
}

export function checkDepth(depth: number): void {
  if (depth > SCHEMA_LIMITS.jsonDepth)
    throw new LimitError(`Values are nested deeper than the limit of ${SCHEMA_LIMITS.jsonDepth} levels.`);
}

export function checkRecordLength(length: number): void {
  if (length > SCHEMA_LIMITS.recordLength)
    throw new LimitError(`The record is larger than the limit of ${SCHEMA_LIMITS.recordLength} bytes.`);
}
