import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Worker, type WorkerOptions } from "node:worker_threads";

const isSource = (moduleUrl: string): boolean => new URL(moduleUrl).pathname.endsWith(".ts");

/** A path in the checkout or the installed package, such as `releasePath("proto")`. */
export function releasePath(...parts: string[]): string {
  const root = new URL(isSource(import.meta.url) ? "../../.." : "..", import.meta.url);
  return join(fileURLToPath(root), ...parts);
}

/** Starts NAME.worker.ts, which lies beside the caller in the source and in the bundle alike. */
export function startWorker(name: string, callerUrl: string, options: WorkerOptions = {}): Worker {
  // A thread would inherit the flags of a program that embeds a cluster, and cannot start with --input-type.
  if (!isSource(callerUrl))
    return new Worker(new URL(`./${name}.worker.js`, callerUrl), { ...options, execArgv: [] });

  // A thread inherits no TypeScript loader, so it registers its own. Only tsx's ES module build can do that.
  const loaderPath = createRequire(callerUrl)
    .resolve("tsx/esm/api")
    .replace(/\.cjs$/, ".mjs");
  const [loader, entry] = [pathToFileURL(loaderPath), new URL(`./${name}.worker.ts`, callerUrl)].map((url) =>
    JSON.stringify(url),
  );
  const bootstrap = `import(${loader}).then((tsx) => { tsx.register(); return import(${entry}); });`;
  return new Worker(bootstrap, { ...options, eval: true, execArgv: [] });
}
