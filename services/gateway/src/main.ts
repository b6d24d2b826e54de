import { setFlagsFromString } from "node:v8";
import { openTransport } from "@millrace/rpc";
import { type Running, runService } from "@millrace/runtime";
import { openStore } from "@millrace/zookeeper";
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
  // V8 lets a heap grow to four times what is live, which a burst of joining subscribers fills with garbage.
  setFlagsFromString("--heap-growing-percent=40");
  return runService("gateway", args, start);
}
