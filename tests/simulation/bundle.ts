import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { releasePath } from "@millrace/runtime";
import { build, type Plugin } from "esbuild";
import type { BrokenRule } from "./broken-rules.ts";
import type * as simulator from "./simulate.ts";

const root = releasePath(".");

function breaking({ edits }: BrokenRule): Plugin {
  return {
    name: "break a rule",
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        let contents = readFileSync(path, "utf8");
        for (const { from, to } of edits.filter(({ file }) => file === relative(root, path))) {
          if (!contents.includes(from)) throw new Error(`${relative(root, path)} no longer has: ${from}`);
          contents = contents.replace(from, () => to);
        }
        return { contents, loader: "ts" };
      });
    },
  };
}

/** The simulator as one file, which runs faster than the source does, and can have a rule broken in it. */
export async function loadSimulator(broken?: BrokenRule): Promise<typeof simulator> {
  const folder = join(root, "node_modules/.cache/simulator");
  const outfile = join(folder, `${process.pid}-${process.hrtime.bigint()}.mjs`);
  mkdirSync(folder, { recursive: true });
  await build({
    entryPoints: [join(root, "tests/simulation/simulate.ts")],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20.19",
    sourcemap: "inline",
    external: Object.keys(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).dependencies),
    banner: { js: 'import { createRequire as r } from "node:module"; const require = r(import.meta.url);' },
    plugins: broken === undefined ? [] : [breaking(broken)],
    logLevel: "error",
  });
  try {
    return await import(pathToFileURL(outfile).href);
  } finally {
    rmSync(outfile);
  }
}
