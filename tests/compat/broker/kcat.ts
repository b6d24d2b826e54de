import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Writable } from "node:stream";
import { onTestFinished } from "vitest";

export interface KcatResult {
  readonly code: number | null;
  readonly stdout: Buffer;
  readonly stderr: string;
}

/** It is killed if it outlasts the test. */
export function startKcat(
  args: readonly string[],
  settings: readonly string[] = [],
): { stdin: Writable; result: Promise<KcatResult> } {
  const child = spawn("kcat", [...args, ...settings.flatMap((setting) => ["-X", setting])]);
  onTestFinished(() => void child.kill("SIGKILL"));
  // A kcat that gives up closes its input, and its exit status says so.
  child.stdin.on("error", () => undefined);
  const result = Promise.all([once(child, "close"), child.stdout.toArray(), child.stderr.toArray()]).then(
    ([[code], stdout, stderr]) => ({ code, stdout: Buffer.concat(stdout), stderr: stderr.join("") }),
  );
  return { stdin: child.stdin, result };
}

export function kcat(
  args: readonly string[],
  settings: readonly string[] = [],
  input: Buffer | string = "",
): Promise<KcatResult> {
  const { stdin, result } = startKcat(args, settings);
  stdin.end(input);
  return result;
}
