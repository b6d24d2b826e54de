import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedFolder } from "./cache.ts";
import { runCommand } from "./command.ts";

/** A folder with the node_modules that the text of a package.json asks for. It keeps large clients out of the workspace. */
export function nodeModulesWith(name: string, manifest: string): Promise<string> {
  return cachedFolder(name, [manifest], async (folder) => {
    await writeFile(join(folder, "package.json"), manifest);
    await runCommand("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund"], folder);
  });
}
