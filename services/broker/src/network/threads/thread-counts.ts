import { availableParallelism } from "node:os";
import type { Settings } from "@millrace/runtime";

const MAX_DEFAULT_NETWORK_THREADS = 4;
const MAX_DEFAULT_IO_THREADS = 8;

/** The most threads that do TLS. On one core, a thread could only take turns with the main one. */
export function networkThreadCount(settings: Settings, cores = availableParallelism()): number {
  return (
    settings["num.network.threads"] ?? Math.min(Math.floor((cores + 2) / 4), MAX_DEFAULT_NETWORK_THREADS)
  );
}

/** The most threads that validate compressed batches. */
export function ioThreadCount(settings: Settings, cores = availableParallelism()): number {
  return settings["num.io.threads"] ?? Math.min(Math.floor(cores / 2), MAX_DEFAULT_IO_THREADS);
}
