import { MillraceError } from "../errors.ts";
import type { Written } from "./types.ts";

/** Some records of a batch failed. Its code and other details are those of the first. */
export class BatchError extends MillraceError {
  override readonly name: string = "BatchError";
  /** One for each record, in order. */
  readonly results: readonly (Written | MillraceError)[];

  constructor(first: MillraceError, results: readonly (Written | MillraceError)[]) {
    const failures = results.filter((result) => result instanceof MillraceError);
    super(first.code, `${failures.length} of ${results.length} records failed. The first: ${first.message}`, {
      field: first.field,
      kafkaError: first.kafkaError,
      outcomeUnknown: failures.some(({ outcomeUnknown }) => outcomeUnknown),
      cause: first,
    });
    this.results = results;
  }
}
