import { parentPort, workerData } from "node:worker_threads";
import type { Command } from "./messages.ts";
import { TlsRelay } from "./tls-relay.ts";

const relay = new TlsRelay(workerData, (events) => parentPort?.postMessage(events));

parentPort?.on("message", (commands: Command[]) => {
  for (const command of commands) relay.handle(command);
});
