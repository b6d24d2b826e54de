import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { releasePath } from "@millrace/runtime";
import { transform } from "esbuild";
import { expect, test } from "vitest";
import { examplesOf } from "../../harness/doc-examples.ts";
import type { ProcessCluster } from "../../harness/index.ts";

const run = promisify(execFile);

export function examplesSuite(cluster: ProcessCluster): void {
  const examples = examplesOf("use/client.md", "ts", () => cluster.gateway.grpc);
  const bundle = pathToFileURL(releasePath("dist", "client.js")).href;

  test("compile under strict TypeScript", async () => {
    expect(examples.length).toBeGreaterThan(5);
    const folder = join(cluster.dataDir, "examples");
    mkdirSync(folder);
    for (const [index, { code }] of examples.entries()) writeFileSync(join(folder, `${index}.mts`), code());
    const compilerOptions = {
      typeRoots: [releasePath("node_modules", "@types")],
      paths: { "millrace/client": [releasePath("packages", "client", "src", "index.ts")] },
    };
    writeFileSync(
      join(folder, "tsconfig.json"),
      JSON.stringify({ extends: releasePath("tsconfig.base.json"), compilerOptions }),
    );
    const { stdout } = await run(releasePath("node_modules", ".bin", "tsc"), ["-p", folder]).catch(
      (failure) => failure,
    );
    expect(stdout).toBe("");
  });

  test.each(examples)("$section prints what it says, and lets the process end", async ({ code, output }) => {
    const program = await transform(code().replace("millrace/client", bundle), { loader: "ts" });
    expect(
      await run(process.execPath, ["--input-type=module", "-e", program.code], { timeout: 60_000 }),
    ).toEqual({ stdout: output, stderr: "" });
  });
}
