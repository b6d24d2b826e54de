import { openTransport } from "@millrace/rpc";
import { type Running, runService } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
import { limitGarbage } from "./heap.ts";
import { type GatewayHandle, type GatewayOptions, startGateway } from "./start.ts";

export function start({ host, settings }: Pick<GatewayOptions, "host" | "settings">): Promise<GatewayHandle> {
  return startGateway({
    host,
    settings,
    transport: openTransport(host, settings),
    store: openStore(host, settings),
  });
}

export function main(args: readonly string[]): Promise<Running<GatewayHandle>> {
  limitGarbage();
  return runService("gateway", args, start);
}
