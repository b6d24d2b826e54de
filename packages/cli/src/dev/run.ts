import { once } from "node:events";
import { banner } from "./banner.ts";
import { Launcher } from "./launcher.ts";
import type { DevOptions } from "./options.ts";
import { loadDevSettings } from "./settings.ts";

/** Ctrl-C arrives twice under npm, from the terminal and passed on. Only a later one means "now". */
const FORCE_EXIT_AFTER_MS = 1000;
const KEEP_ALIVE_MS = 2 ** 30;

export async function runDev(options: DevOptions): Promise<never> {
  const { texts, warnings } = loadDevSettings(options, process.env);
  for (const warning of warnings) console.error(`Warning: ${warning}`);

  const launcher = new Launcher(options, texts, console.log);
  const signal = stopSignal();
  process.on("exit", () => launcher.removeClusterFile());
  // The launcher stays even when every child has died.
  setInterval(() => {}, KEEP_ALIVE_MS);
  try {
    const file = await launcher.start(signal);
    console.log(banner(file, launcher.dataDir, launcher.gatewaySettings));
    if (!signal.aborted) await once(signal, "abort");
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await launcher.stop();
  }
  console.log("Stopped");
  return process.exit(0);
}

function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAtMs: number | undefined;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(name, () => {
      if (firstAtMs === undefined) console.log("Stopping");
      firstAtMs ??= performance.now();
      if (performance.now() - firstAtMs > FORCE_EXIT_AFTER_MS) process.exit(1);
      controller.abort();
    });
  }
  return controller.signal;
}
