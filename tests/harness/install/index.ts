/** Installs the outside programs that tests run, once for each machine. */
export { cachedFolder } from "./cache.ts";
export { findCommand, runCommand } from "./command.ts";
export { condaProgram } from "./conda.ts";
export { ensureDebianPackage, unpackDebianPackage } from "./debian.ts";
export { buildGoProgram, installGoCommand } from "./go.ts";
export { fetchJars, withMaven } from "./maven.ts";
export { nodeModulesWith } from "./npm.ts";
export { pythonWith } from "./python.ts";
export { buildRelease } from "./release.ts";
