/** The outside tools that check the deployment files. Each is fetched once, into the user's cache. */
import { execFile } from "node:child_process";
import { join } from "node:path";
import {
  findCommand,
  installGoCommand,
  pythonWith,
  unpackDebianPackage,
} from "../../harness/install/index.ts";

const KUSTOMIZE = "sigs.k8s.io/kustomize/kustomize/v5@v5.8.1";
const VALIDATOR = "kubernetes-validate==1.37.0";

export interface Outcome {
  readonly isOk: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

function run(command: string, args: readonly string[]): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(command, args, (error, stdout, stderr) =>
      resolve({ isOk: error === null, stdout, stderr: stderr || (error?.message ?? "") }),
    );
  });
}

export async function kustomize(...args: string[]): Promise<Outcome> {
  return run(
    findCommand("kustomize") ?? join(await installGoCommand("kustomize", KUSTOMIZE), "kustomize"),
    args,
  );
}

export async function promtool(...args: string[]): Promise<Outcome> {
  return run(
    findCommand("promtool") ?? join(await unpackDebianPackage("prometheus", "promtool"), "usr/bin/promtool"),
    args,
  );
}

/** Holds a file against the schemas of one Kubernetes release. An unknown field is an error. */
export async function validateSchemas(file: string, release: string): Promise<Outcome> {
  const args = ["-m", "kubernetes_validate", "--strict", "--kubernetes-version", release, file];
  return run(await pythonWith("kubernetes-validate", VALIDATOR), args);
}
