import { openTransport } from "@millrace/rpc";
import { type Host, type RunningService, runService, type Settings } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
import { type Controller, startController } from "./start.ts";

export function start({ host, settings }: { host: Host; settings: Settings }): Promise<Controller> {
  const transport = openTransport(host, settings);
  return startController({ host, settings, transport, store: openStore(host, settings) });
}

export function main(args: readonly string[]): Promise<RunningService<Controller>> {
  return runService("controller", args, start);
}
