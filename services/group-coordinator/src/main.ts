import { openTransport } from "@millrace/rpc";
import { type Host, type RunningService, runService, type Settings } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
import { type CoordinatorHandle, startCoordinator } from "./start.ts";

export function start({ host, settings }: { host: Host; settings: Settings }): Promise<CoordinatorHandle> {
  const transport = openTransport(host, settings);
  return startCoordinator({ host, settings, transport, store: openStore(host, settings) });
}

export function main(args: readonly string[]): Promise<RunningService<CoordinatorHandle>> {
  return runService("coordinator", args, start);
}
