import { errorMessage } from "@millrace/runtime";
import {
  type Conversation,
  MAX_TOKEN_BYTES,
  type Mechanism,
  refused,
  type SaslExchange,
  type SaslStep,
} from "./exchange.ts";

const OVER = refused("this exchange is over.");

/** `step` never rejects, and after an outcome it refuses everything. */
export function runExchange(mechanism: Mechanism): SaslExchange {
  let conversation: Conversation | undefined;
  let isOver = false;

  function close(): void {
    isOver = true;
    // A generator finishes its current step first, so nothing is released while it is in use.
    void conversation?.return(OVER);
  }

  async function advance(given: Buffer): Promise<SaslStep> {
    if (isOver) return OVER;
    if (given.length > MAX_TOKEN_BYTES) return refused(`a token may have at most ${MAX_TOKEN_BYTES} bytes.`);
    // The socket's buffer is reused while we wait.
    const token = Buffer.from(given);
    const started = conversation ?? mechanism(token);
    if (started instanceof Promise) {
      isOver = true;
      return started;
    }
    conversation = started;
    const next = await conversation.next(token);
    if (isOver) return OVER;
    return next.done ? (next.value ?? OVER) : { kind: "challenge", reply: next.value };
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
