import { openTransport } from "@millrace/rpc";
import { type Running, runService } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
import { type CoordinatorHandle, type CoordinatorOptions, startCoordinator } from "./start.ts";

export function start({
  host,
  settings,
}: Pick<CoordinatorOptions, "host" | "settings">): Promise<CoordinatorHandle> {
  return startCoordinator({
    host,
    settings,
    transport: openTransport(host, settings),
    store: openStore(host, settings),
  });
}

export function main(args: readonly string[]): Promise<Running<CoordinatorHandle>> {
  return runService("coordinator", args, start);
}
