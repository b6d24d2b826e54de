import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { promisify } from "node:util";
import { exclusively } from "./cache.ts";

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

function isPresent(commandOrPath: string): boolean {
  if (isAbsolute(commandOrPath)) return existsSync(commandOrPath);
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.some((folder) => existsSync(join(folder, commandOrPath)));
}

export async function aptGet(...args: string[]): Promise<void> {
  const command = [
    "DEBIAN_FRONTEND=noninteractive",
    "apt-get",
    "-qq",
    "-o",
    "DPkg::Lock::Timeout=120",
    ...args,
  ];
  await (process.getuid?.() === 0
    ? runCommand("env", command)
    : runCommand("sudo", ["-n", "env", ...command]));
}

/** Installs a Debian package unless `provides`, a command or an absolute path, is already there. */
export async function ensureDebianPackage(name: string, provides = name): Promise<void> {
  if (isPresent(provides)) return;
  const advice = `${provides} is missing. Install the package ${name} ("sudo apt-get install ${name}" on Debian) and run again.`;
  if (!isPresent("apt-get")) throw new Error(advice);
  try {
    await exclusively("apt", async () => {
      if (isPresent(provides)) return;
      await aptGet("update");
      await aptGet("install", "-y", "--no-install-recommends", "--", name);
    });
  } catch (cause) {
    throw new Error(`${advice} Installing it failed: ${cause}`, { cause });
  }
  if (!isPresent(provides))
    throw new Error(`The package ${name} is installed, but ${provides} is still missing.`);
}
