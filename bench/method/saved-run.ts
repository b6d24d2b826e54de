import type { Effort, RowResult } from "./compare.ts";
import type { Summary } from "./statistics.ts";

/** What --json holds. */
export interface SavedRun {
  readonly machine: Readonly<Record<string, string>>;
  /** The flags that it was given, less --json. */
  readonly flags: readonly string[];
  readonly effort: Effort;
  readonly limitMibPerSecond: Summary;
  readonly rows: readonly RowResult[];
}
