import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { folderForTest } from "../testing/fixtures.ts";

const PROGRAM = `
  import { connectToZooKeeper } from "./connect.ts";
  import { startEmbeddedServer } from "../embedded/embedded-server.ts";
  const server = await startEmbeddedServer({ file: "store" });
  const session = await connectToZooKeeper({ connect: server.connect, sessionTimeoutMs: 600000, connectionTimeoutMs: 600000 });
  await session.set("/", "", 0);
  await session.set("/", "", 0).catch((error) => console.log(error.code));
  await session.close();
  await server.stop();
`;

test("the bundled client has the patch, warns of nothing and leaves no handle", async () => {
  const cwd = folderForTest();
  await build({
    stdin: { contents: PROGRAM, resolveDir: import.meta.dirname },
    outfile: join(cwd, "program.mjs"),
    bundle: true,
    format: "esm",
    platform: "node",
    banner: {
      js: 'import { createRequire as make } from "node:module"; const require = make(import.meta.url);',
    },
  });
  const output = await promisify(execFile)(process.execPath, ["--pending-deprecation", "program.mjs"], {
    cwd,
    timeout: 50_000,
  });
  expect(output).toEqual({ stdout: "bad-version\n", stderr: "" });
});
