import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { cachedFolder } from "../../harness/java/cache.ts";

const GRPCURL = "github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4";
const GRPCIO_TOOLS = "grpcio-tools>=1.60,<2";

export const run = promisify(execFile);

/** A folder for PATH that holds grpcurl, built once from its Go module. */
export function grpcurlFolder(): Promise<string> {
  return cachedFolder("grpcurl", [GRPCURL], async (folder) => {
    await run("go", ["install", GRPCURL], { env: { ...process.env, GOBIN: folder, CGO_ENABLED: "0" } });
  });
}

/** A folder for PATH whose python has grpcio-tools. */
export async function pythonFolder(): Promise<string> {
  const { stdout: version } = await run("python3", ["--version"]);
  const venv = await cachedFolder("grpcio-tools", [GRPCIO_TOOLS, version], async (folder) => {
    await run("python3", ["-m", "venv", folder]);
    await run(join(folder, "bin", "python"), [
      "-m",
      "pip",
      "install",
      "--quiet",
      "--no-compile",
      GRPCIO_TOOLS,
    ]);
  });
  return join(venv, "bin");
}
