import { WorkerOffload } from "@millrace/records";
import { openTransport } from "@millrace/rpc";
import { type Running, runService } from "@millrace/runtime";
import { createSystemDisk } from "@millrace/storage";
import { openStore } from "@millrace/zookeeper";
import { type BrokerHandle, type BrokerOptions, startBroker } from "./broker.ts";
import { openSockets } from "./network/sockets.ts";

export function start({
  host,
  settings,
  signal,
}: Pick<BrokerOptions, "host" | "settings" | "signal">): Promise<BrokerHandle> {
  return startBroker({
    host,
    settings,
    signal,
    transport: openTransport(host, settings),
    store: openStore(host, settings),
    disk: createSystemDisk(),
    openNetwork: openSockets,
    offload: new WorkerOffload(),
  });
}

export function main(args: readonly string[]): Promise<Running<BrokerHandle>> {
  return runService("broker", args, start);
}
