import type { MaybePromise } from "@millrace/protocol";
import type { FileSystem, FileTask } from "./disk.ts";

/** How the event loop changes files. Tasks take effect in the order of the calls. */
export interface Writer {
  /** A buffer among the arguments must stay as it is until the task has ended. */
  run<Args extends unknown[], Result>(task: FileTask<Args, Result>, ...args: Args): MaybePromise<Result>;
  /** For syncs, which leave the event loop by themselves. */
  readonly files: FileSystem;
}

/** Calls `check` before each task, which may refuse it by throwing. `files` should refuse likewise. */
export function guardedWriter(writer: Writer, files: FileSystem, check: () => void): Writer {
  return {
    files,
    run(task, ...args) {
      check();
      return writer.run(task, ...args);
    },
  };
}

/** For tools, which may block. */
export function directWriter(files: FileSystem): Writer {
  return { files, run: (task, ...args) => task(files, ...args) };
}
