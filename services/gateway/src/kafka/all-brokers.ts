import type { Api, Input } from "@millrace/protocol";
import { GatewayError, isTransient, type KafkaOutcome, succeeded } from "../messages/errors.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "./client.ts";

const ROUND_TIMEOUT_MS = 3000;

/** Each broker lists its own share of groups or transactions, so a whole list needs them all at one time. */
export async function sendToAllBrokers<Request, Response extends KafkaOutcome>(
  client: KafkaClient,
  api: Api<Request, Response>,
  request: NoInfer<Input<Request>>,
  subject: string,
): Promise<Response[]> {
  const deadlineMs = client.clock.monotonicMs() + REQUEST_TIMEOUT_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      const ids = client.brokers.liveIds;
      if (ids.length === 0) throw new GatewayError("UNAVAILABLE", "No broker is available.");
      return await Promise.all(
        ids.map(async (id) =>
          succeeded(await client.send(id, api, request, ROUND_TIMEOUT_MS * (attempt + 1)), subject),
        ),
      );
    } catch (error) {
      if (!isTransient(error) || client.clock.monotonicMs() >= deadlineMs) throw error;
    }
    await client.backOff(attempt);
  }
}
