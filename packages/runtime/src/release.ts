import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker, type WorkerOptions } from "node:worker_threads";

const isSource = (moduleUrl: string): boolean => new URL(moduleUrl).pathname.endsWith(".ts");

/** A path in the checkout or the installed package, such as `releasePath("proto")`. */
export function releasePath(...parts: string[]): string {
  const root = new URL(isSource(import.meta.url) ? "../../.." : "..", import.meta.url);
  return join(fileURLToPath(root), ...parts);
}

/** Starts NAME.worker.ts, which lies beside the caller in the source and in the bundle alike. */
export function startWorker(name: string, callerUrl: string, options: WorkerOptions = {}): Worker {
  if (!isSource(callerUrl)) return new Worker(new URL(`./${name}.worker.js`, callerUrl), options);

  // A thread inherits no TypeScript loader, so it registers its own.
  const loader = JSON.stringify(createRequire(callerUrl).resolve("tsx/esm/api"));
  const entry = JSON.stringify(new URL(`./${name}.worker.ts`, callerUrl).href);
  const bootstrap = `require(${loader}).register(); import(${entry});`;
  return new Worker(bootstrap, { ...options, eval: true, execArgv: [] });
}
