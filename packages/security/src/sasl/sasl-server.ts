import { errorMessage } from "@millrace/runtime";
import {
  MAX_TOKEN_BYTES,
  type Mechanism,
  refused,
  type SaslExchange,
  type SaslServer,
  type SaslStep,
} from "./mechanism.ts";

const FINISHED = refused("this exchange is over.");

/** `step` never rejects, and after an outcome it refuses everything. */
export function createSaslServer(mechanism: Mechanism): SaslServer {
  let challenges: SaslExchange | undefined;
  let isFinished = false;

  function close(): void {
    isFinished = true;
    // A generator finishes its current step first, so nothing is released while it is in use.
    void challenges?.return(FINISHED);
  }

  async function advance(given: Buffer): Promise<SaslStep> {
    if (isFinished) return FINISHED;
    if (given.length > MAX_TOKEN_BYTES) return refused(`a token may have at most ${MAX_TOKEN_BYTES} bytes.`);
    // The socket's buffer is reused while we wait.
    const token = Buffer.from(given);
    const started = challenges ?? mechanism(token);
    if (started instanceof Promise) {
      isFinished = true;
      return started;
    }
    challenges = started;
    const next = await challenges.next(token);
    if (isFinished) return FINISHED;
    return next.done ? (next.value ?? FINISHED) : { kind: "challenge", reply: next.value };
  }

  async function step(token: Buffer): Promise<SaslStep> {
    const result = await advance(token).catch((error) =>
      refused("the credentials could not be checked.", errorMessage(error)),
    );
    if (result.kind !== "challenge") close();
    return result;
  }

  return { step, close };
}
