import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";

/** Puts every temporary file in one folder. On any exit, Ctrl-C included, the servers die and the folder goes. */
export function useScratchFolder(): void {
  const folder = mkdtempSync(join(tmpdir(), "millrace-bench-"));
  process.env.TMPDIR = folder;
  process.on("exit", () => {
    const children = readFileSync(`/proc/self/task/${process.pid}/children`, "utf8").match(/\d+/g) ?? [];
    for (const pid of children) process.kill(Number(pid), "SIGKILL");
    rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}
