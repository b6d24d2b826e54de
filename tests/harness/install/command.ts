import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";

const INSTALL_TIMEOUT_MS = 9 * 60_000;

/** Runs a set-up command to its end. A failure's message holds the end of what it printed. */
export async function runCommand(command: string, args: readonly string[], cwd?: string): Promise<void> {
  try {
    await promisify(execFile)(command, args, { cwd, timeout: INSTALL_TIMEOUT_MS, maxBuffer: 64 << 20 });
  } catch (cause) {
    const stdout = cause instanceof Error && "stdout" in cause ? String(cause.stdout) : "";
    throw new Error(`${cause}\n${stdout.slice(-4000)}`.trim(), { cause });
  }
}

/** Looks on PATH, and in /usr/sbin, which Debian leaves off a user's PATH. */
export function findCommand(command: string): string | undefined {
  return [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, command))
    .find(existsSync);
}
