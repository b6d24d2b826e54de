import type { Api, Input } from "@millrace/protocol";
import { GatewayError, isPassing, type KafkaOutcome, succeeded } from "../failure.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "../session.ts";

const ROUND_TIMEOUT_MS = 3000;

/** Each broker lists its own share of groups or transactions, so a whole list needs them all at one time. */
export async function askEveryBroker<Request, Response extends KafkaOutcome>(
  session: Session,
  api: Api<Request, Response>,
  request: NoInfer<Input<Request>>,
  subject: string,
): Promise<Response[]> {
  const deadlineMs = session.clock.monotonicMs() + REQUEST_TIMEOUT_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      const ids = session.core.brokers.liveIds;
      if (ids.length === 0) throw new GatewayError("UNAVAILABLE", "No broker is available.");
      return await Promise.all(
        ids.map(async (id) =>
          succeeded(await session.send(id, api, request, ROUND_TIMEOUT_MS * (attempt + 1)), subject),
        ),
      );
    } catch (error) {
      if (!isPassing(error) || session.clock.monotonicMs() >= deadlineMs) throw error;
    }
    await session.pause(attempt);
  }
}
