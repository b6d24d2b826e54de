import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { isAbsolute } from "node:path";
import { cachedFolder, exclusively, isLocked } from "./cache.ts";
import { findCommand, runCommand } from "./command.ts";

const APT_LOCK = "apt";

function isPresent(commandOrPath: string): boolean {
  return isAbsolute(commandOrPath) ? existsSync(commandOrPath) : findCommand(commandOrPath) !== undefined;
}

async function aptGet(...args: string[]): Promise<void> {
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
  // While another test installs a package, its files appear before they can be used.
  if (isPresent(provides) && !(await isLocked(APT_LOCK))) return;
  const advice = `${provides} is missing. Install the package ${name} ("sudo apt-get install ${name}" on Debian) and run again.`;
  if (!isPresent("apt-get")) throw new Error(advice);
  try {
    await exclusively(APT_LOCK, async () => {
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

/** A folder with the files of the package that holds `command`, for one that would start a server if installed. */
export function unpackDebianPackage(name: string, command: string): Promise<string> {
  return cachedFolder(command, [], async (folder) => {
    if (!isPresent("apt-get")) throw new Error(`${command} is missing. Install ${name} and run again.`);
    const download = (): Promise<void> => runCommand("apt-get", ["download", name], folder);
    await exclusively(APT_LOCK, () => download().catch(() => aptGet("update").then(download)));
    await runCommand("dpkg-deb", ["--extract", ...(await readdir(folder)), "."], folder);
  });
}
