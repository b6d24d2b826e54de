import { type Host, startWorker, type Timer } from "@millrace/runtime";
import type { Heartbeat } from "../transport.ts";
import { definitionOf, KEEPALIVE_TIMEOUT_MS, TLS_SERVER_NAME } from "./base/wire.ts";
import { CONTENT_TYPE } from "./bulk/framing.ts";
import type { HeartbeatPlan } from "./heartbeat.worker.ts";
import type { RpcCredentials } from "./mutual-tls.ts";

export function startHeartbeatThread<Request>(
  host: Host,
  { address, method, request, intervalMs }: Heartbeat<Request>,
  { watchIdentity }: RpcCredentials,
): Timer {
  const { path, requestSerialize } = definitionOf(method);
  const plan: HeartbeatPlan = {
    address,
    tlsServerName: watchIdentity && TLS_SERVER_NAME,
    headers: { ":method": "POST", ":path": path, "content-type": CONTENT_TYPE, te: "trailers" },
    // A copy, since a small buffer would take the whole of Node's pool with it.
    message: new Uint8Array(requestSerialize(request)),
    intervalMs,
    reconnectAfterMs: KEEPALIVE_TIMEOUT_MS,
  };
  const worker = startWorker("heartbeat", import.meta.url, {
    workerData: plan,
    resourceLimits: { maxYoungGenerationSizeMb: 1 },
  });
  worker.on("error", (error) => host.fatal(error)).unref();
  const stopWatching = watchIdentity?.((identity) => worker.postMessage(identity));
  return {
    cancel() {
      stopWatching?.();
      void worker.terminate();
    },
  };
}
