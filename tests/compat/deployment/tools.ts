/** The outside tools that judge the deployment files. Each is fetched once, into the user's cache. */
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { cachedFolder } from "../../harness/java/cache.ts";
import { aptGet, runCommand } from "../../harness/java/debian.ts";

const KUSTOMIZE = "sigs.k8s.io/kustomize/kustomize/v5@v5.8.1";
const VALIDATOR = "kubernetes-validate==1.37.0";

export interface Outcome {
  readonly isOk: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

function run(command: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(command, args, { env: { ...process.env, ...env } }, (error, stdout, stderr) =>
      resolve({ isOk: error === null, stdout, stderr: stderr || (error?.message ?? "") }),
    );
  });
}

function onPath(command: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, command))
    .find(existsSync);
}

async function buildKustomize(): Promise<string> {
  if (!onPath("go")) throw new Error("kustomize is missing. Install it, or install Go, and run again.");
  const folder = await cachedFolder("kustomize", [KUSTOMIZE], (into) =>
    // Without optimisation it builds in about half the time.
    runCommand("env", [`GOBIN=${into}`, "CGO_ENABLED=0", "go", "install", "-gcflags=all=-N -l", KUSTOMIZE]),
  );
  return join(folder, "kustomize");
}

/** The package is unpacked and not installed, since installing it would start a Prometheus server. */
async function unpackPromtool(): Promise<string> {
  if (!onPath("apt-get")) throw new Error("promtool is missing. Install Prometheus and run again.");
  const folder = await cachedFolder("promtool", [], async (into) => {
    const download = (): Promise<void> => runCommand("apt-get", ["download", "prometheus"], into);
    await download().catch(() => aptGet("update").then(download));
    await runCommand("dpkg-deb", ["--extract", ...(await readdir(into)), "."], into);
  });
  return join(folder, "usr/bin/promtool");
}

export async function kustomize(...args: string[]): Promise<Outcome> {
  return run(onPath("kustomize") ?? (await buildKustomize()), args);
}

export async function promtool(...args: string[]): Promise<Outcome> {
  return run(onPath("promtool") ?? (await unpackPromtool()), args);
}

/** Holds a file against the schemas of one Kubernetes release. An unknown field is an error. */
export async function validateSchemas(file: string, release: string): Promise<Outcome> {
  const folder = await cachedFolder("kubernetes-validate", [VALIDATOR], (into) =>
    runCommand("python3", ["-m", "pip", "install", "--quiet", "--target", into, VALIDATOR]),
  );
  const args = ["-m", "kubernetes_validate", "--strict", "--kubernetes-version", release, file];
  return run("python3", args, { PYTHONPATH: folder });
}
