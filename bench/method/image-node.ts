import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { invariant, releasePath } from "@millrace/runtime";
import { cachedFolder, runCommand } from "@millrace/tests/install";

function imageMajorVersion(): string {
  const version = /^FROM node:(\d+)/m.exec(readFileSync(releasePath("deploy", "Dockerfile"), "utf8"))?.[1];
  invariant(version, "the Dockerfile names its version of Node");
  return version;
}

export function isImageNode(): boolean {
  return process.versions.node.startsWith(`${imageMajorVersion()}.`);
}

/** Runs this command again on the image's version of Node, which the services then inherit. Gives its exit status. */
export async function rerunOnImageNode(): Promise<number> {
  const name = `node-linux-${process.arch}`;
  const wanted = `${name}@${imageMajorVersion()}`;
  const folder = await cachedFolder("node", [wanted], (prefix) =>
    runCommand("npm", ["install", "--prefix", prefix, "--no-save", "--ignore-scripts", wanted]),
  );
  const node = join(folder, "node_modules", name, "bin", "node");
  const child = spawn(node, [...process.execArgv, ...process.argv.slice(1)], { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  const [status] = await once(child, "exit");
  return status ?? 1;
}
