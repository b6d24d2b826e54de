/** Writes the types of the package's exports into dist/types. */
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../..", import.meta.url));
/** The folder that holds each export's index.ts. */
const EXPORTS = { client: "packages/client/src", testing: "packages/cli/src/testing" };
const IMPORT = /(\bfrom |\bimport\()"([^"]+)"/g;
const COMMENT = /\/\*[\s\S]*?\*\//g;

function emit(into: string): void {
  const project = join(into, "tsconfig.json");
  const compilerOptions = {
    noEmit: false,
    // `npm run typecheck` checks the source. This only reads its signatures.
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    typeRoots: [join(root, "node_modules/@types")],
    rootDir: root,
    outDir: into,
  };
  const files = Object.values(EXPORTS).map((folder) => join(root, folder, "index.ts"));
  writeFileSync(
    project,
    JSON.stringify({ extends: join(root, "tsconfig.base.json"), compilerOptions, files }),
  );
  execFileSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "-p", project], {
    stdio: "inherit",
  });
}

/** Copies index.d.ts and all that it reaches. Bundled libraries are not installed, so it may reach none. */
function copyReachable(from: string, to: string): void {
  const files = new Set(["index.d.ts"]);
  for (const file of files) {
    const text = readFileSync(join(from, file), "utf8");
    for (const [, , imported = ""] of text.replace(COMMENT, "").matchAll(IMPORT)) {
      if (imported.startsWith("node:")) continue;
      const next = join(dirname(file), imported.replace(/\.[jt]s$/, ".d.ts"));
      if (!imported.startsWith(".") || next.startsWith(".."))
        throw new Error(
          `The public types in ${join(from, file)} need ${imported}, which the package does not ship.`,
        );
      files.add(next);
    }
    mkdirSync(dirname(join(to, file)), { recursive: true });
    writeFileSync(
      join(to, file),
      text.replace(IMPORT, (found) => found.replace(/\.ts"$/, '.js"')),
    );
  }
}

const emitted = mkdtempSync(join(tmpdir(), "millrace-types-"));
try {
  emit(emitted);
  for (const [name, folder] of Object.entries(EXPORTS))
    copyReachable(join(emitted, folder), join(root, "dist/types", name));
} finally {
  rmSync(emitted, { recursive: true, force: true });
}
