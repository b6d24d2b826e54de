import { execFileSync } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedFolder } from "./cache.ts";
import { runCommand } from "./command.ts";
import { ensureDebianPackage } from "./debian.ts";

/** The `python` of a virtual environment that has what the text of a requirements file lists. */
export async function pythonWith(name: string, requirements: string): Promise<string> {
  await ensureDebianPackage("python3");
  const version = execFileSync("python3", ["--version"], { encoding: "utf8" });
  const venv = await cachedFolder(name, [requirements, version], async (folder) => {
    const create = (): Promise<void> => runCommand("python3", ["-m", "venv", "--clear", folder]);
    // Debian ships venv's installer apart from Python.
    await create().catch(() =>
      ensureDebianPackage("python3-venv", "/usr/share/doc/python3-venv").then(create),
    );
    await writeFile(join(folder, "requirements.txt"), requirements);
    const install = ["install", "--quiet", "--no-compile", "--only-binary=:all:", "-r", "requirements.txt"];
    await runCommand(join(folder, "bin", "python"), ["-m", "pip", ...install], folder);
  });
  return join(venv, "bin", "python");
}
