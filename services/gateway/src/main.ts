import { openTransport } from "@millrace/rpc";
import { type RunningService, runService, tuneHeapGrowth } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
import { type GatewayHandle, type GatewayOptions, startGateway } from "./start.ts";

/** A burst of joining subscribers fills whatever room there is with garbage. */
const HEAP_ROOM_BYTES = 40 * 1024 * 1024;

export function start({ host, settings }: Pick<GatewayOptions, "host" | "settings">): Promise<GatewayHandle> {
  return startGateway({
    host,
    settings,
    transport: openTransport(host, settings),
    store: openStore(host, settings),
  });
}

export function main(args: readonly string[]): Promise<RunningService<GatewayHandle>> {
  tuneHeapGrowth(HEAP_ROOM_BYTES);
  return runService("gateway", args, start);
}
