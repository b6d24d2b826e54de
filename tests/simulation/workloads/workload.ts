import type { FinalLogs } from "./final-logs.ts";

/** Something that clients do while faults strike, and what must be true of it afterwards. */
export interface Workload {
  /** Works until told to stop, and then finishes what it has begun. */
  run(isOver: () => boolean): Promise<void>;
  verify(logs: FinalLogs): Promise<void> | void;
}
