import { rm } from "node:fs/promises";
import { join } from "node:path";
import { releasePath } from "@millrace/runtime";
import { cachedFolder } from "./cache.ts";
import { runCommand } from "./command.ts";

const RELEASE_COMMITS = { "0.1.0": "334a3fee96973fe74f3a100923ccff9fd608c38a" };

/** Builds an earlier release from this repository's history, and gives the path of its `millrace` command. */
export async function buildRelease(version: keyof typeof RELEASE_COMMITS): Promise<string> {
  const commit = RELEASE_COMMITS[version];
  const root = await cachedFolder(`millrace-${version}`, [commit], async (folder) => {
    const archive = join(folder, "source.tar");
    await runCommand("git", ["archive", "--output", archive, commit], releasePath()).catch(
      (cause: unknown) => {
        const need = `Building release ${version} needs git, and a clone that has the commit ${commit}.`;
        const way =
          'In a shallow clone, run "git fetch --unshallow". In place of a source archive, use a clone.';
        throw new Error(`${need} ${way}`, { cause });
      },
    );
    await runCommand("tar", ["-xf", archive], folder);
    await rm(archive);
    await runCommand(process.execPath, [join("scripts", "setup.js")], folder);
  });
  return join(root, "bin", "millrace.js");
}
