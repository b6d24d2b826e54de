import type { Unary } from "@millrace/rpc";
import { fromRpcError } from "./broker-connections.ts";
import type { KafkaClient } from "./client.ts";

/** For the few calls that have no Kafka request. Rejects with a GatewayError. */
export async function callBroker<Request, Response>(
  { brokers, signal }: KafkaClient,
  brokerId: number,
  method: Unary<Request, Response>,
  request: NoInfer<Request>,
  timeoutMs: number,
): Promise<Response> {
  try {
    return await brokers.channelTo(brokerId).call(method, request, timeoutMs, signal);
  } catch (error) {
    signal.throwIfAborted();
    throw fromRpcError(error, `Broker ${brokerId}`);
  }
}
