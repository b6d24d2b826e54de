import type { TopicConfig } from "@millrace/metadata";
import type { MaybePromise } from "@millrace/protocol";
import type { ValidationResult } from "@millrace/records";
import type { SchemaChecker, SchemaCheckerOptions } from "./schema-checker.ts";

/** Loads the checker, and with it the registry's topic, for the first batch that needs it. */
export class SchemaChecks {
  readonly #options: SchemaCheckerOptions;
  #loading: Promise<SchemaChecker> | undefined;
  #checker: SchemaChecker | undefined;

  constructor(options: SchemaCheckerOptions) {
    this.#options = options;
  }

  /** As with the validator, the request's buffer is free again on return, and a promise never rejects. */
  check(
    topic: string,
    config: TopicConfig,
    validation: MaybePromise<ValidationResult>,
  ): MaybePromise<ValidationResult> {
    if (validation instanceof Promise) return validation.then((late) => this.check(topic, config, late));
    if (!validation.ok || !validation.schemas?.length) return validation;
    if (this.#checker?.knowsAll(topic, config, validation.schemas)) return validation;
    const copied = { ...validation, batch: Buffer.from(validation.batch) };
    const { schemas, threadMs = 0 } = validation;
    this.#loading ??= import("./schema-checker.ts").then(({ SchemaChecker }) => {
      this.#checker = new SchemaChecker(this.#options);
      return this.#checker;
    });
    return this.#loading
      .then((checker) => checker.check(topic, config, schemas))
      .then((refused) => (refused === undefined ? copied : { ...refused, threadMs }));
  }

  async close(): Promise<void> {
    (await this.#loading)?.close();
  }
}
