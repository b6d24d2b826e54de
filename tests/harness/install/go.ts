import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "./cache.ts";
import { findCommand, runCommand } from "./command.ts";

function go(args: readonly string[], binaries: string, cwd?: string): Promise<void> {
  // From 1.21 on, Go fetches the release that a module asks for. Debian 12's package is older.
  if (findCommand("go") === undefined)
    throw new Error("Go is missing. Install 1.21 or later, and run again.");
  return runCommand("env", [`GOBIN=${binaries}`, "CGO_ENABLED=0", "go", ...args], cwd);
}

/** A folder that holds the command `name`, built once from PACKAGE@VERSION. */
export function installGoCommand(name: string, release: string): Promise<string> {
  // Without optimisation it builds in about half the time.
  return cachedFolder(name, [release], (folder) => go(["install", "-gcflags=all=-N -l", release], folder));
}

/** The program in the folder `source`, built once for each content. */
export async function buildGoProgram(name: string, source: string): Promise<string> {
  const texts = readdirSync(source)
    .sort()
    .map((file) => readFileSync(join(source, file), "utf8"));
  const built = await cachedFolder(`go-${name}`, texts, (folder) =>
    go(["build", "-buildvcs=false", "-o", join(folder, name), "."], folder, source),
  );
  return join(built, name);
}
