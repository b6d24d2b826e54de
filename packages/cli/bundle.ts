/** Bundles the command, the four services and their worker threads into the root's dist folder. */
import { cpSync, existsSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import release from "../../package.json" with { type: "json" };
import { writeNotices } from "./release/notices.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));
const outdir = join(root, "dist");

function workerEntries(): [string, string][] {
  return ["packages", "services"]
    .flatMap((group) => readdirSync(join(root, group)).map((name) => join(root, group, name, "src")))
    .flatMap((src) => readdirSync(src, { recursive: true, encoding: "utf8" }).map((file) => join(src, file)))
    .filter((file) => file.endsWith(".worker.ts"))
    .map((file) => [basename(file, ".ts"), file]);
}

rmSync(outdir, { recursive: true, force: true });
// Turbo builds the console first. Run by itself, this script bundles the services without it.
const site = join(root, "packages/console/dist");
if (existsSync(site)) cpSync(site, join(outdir, "console"), { recursive: true });
const { metafile } = await build({
  entryPoints: {
    cli: join(root, "packages/cli/src/main.ts"),
    child: join(root, "packages/cli/src/child.ts"),
    client: join(root, "packages/client/src/index.ts"),
    testing: join(root, "packages/cli/src/testing/index.ts"),
    ...Object.fromEntries(workerEntries()),
  },
  outdir,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  // The release's own dependencies are the ones with native binaries.
  external: Object.keys(release.dependencies),
  // Bundled CommonJS libraries still call require for Node's own modules.
  banner: {
    js: 'import { createRequire as bundleRequire } from "node:module"; const require = bundleRequire(import.meta.url);',
  },
  logLevel: "warning",
  metafile: true,
});
writeNotices(Object.keys(metafile.inputs), join(outdir, "NOTICES.txt"));
