import { BrokenPipeError, printNote } from "./terminal.ts";

/** Known by name, so that no package has to be loaded to recognise them. */
const EXPECTED = new Set([
  "CommandError",
  "MillraceError",
  "BatchError",
  "OperatingFault",
  "StoreError",
  "StorageError",
]);

/** Ends a command with one line for a failure that is not a bug, and quietly for a closed pipe. */
export async function withErrorReporting(work: () => Promise<void>): Promise<void> {
  // A failed write is reported to its writer.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    await work();
  } catch (error) {
    if (error instanceof BrokenPipeError) return;
    if (!(error instanceof Error && (EXPECTED.has(error.name) || "syscall" in error))) throw error;
    reportFailure(error.message);
  }
}

/** Reports one failure, and lets the command go on with the rest. */
export function reportFailure(message: string): void {
  printNote(`error: ${message}`);
  process.exitCode = 1;
}
