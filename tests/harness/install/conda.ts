import { copyFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { cachedFolder } from "./cache.ts";
import { findCommand, runCommand } from "./command.ts";

/** The path of a statically linked program from conda-forge's PACKAGE=VERSION. */
export async function condaProgram(name: string, release: string): Promise<string> {
  const folder = await cachedFolder(`conda-${name}`, [release], async (staging) => {
    if (findCommand("micromamba") === undefined)
      throw new Error(`micromamba is missing, and is needed to install ${name}. Install it, and run again.`);
    const environment = join(staging, "environment");
    const from = ["--override-channels", "--channel", "conda-forge"];
    await runCommand("micromamba", ["create", "--yes", "--quiet", "--prefix", environment, ...from, release]);
    await copyFile(join(environment, "bin", name), join(staging, name));
    await rm(environment, { recursive: true });
  });
  return join(folder, name);
}
