import { COMPRESSIONS } from "@millrace/records";
import { checkName, checkRange } from "../checks.ts";
import { GatewayError, invalid, throwIfAllFailed } from "../failure.ts";
import type { Answer, Asked, Failure, ProduceOptions, ProduceResult } from "../messages.ts";
import { sum } from "../partitions.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "../session.ts";
import { Bell, onAbort } from "../waiting.ts";
import { writeAtomically } from "./atomic.ts";
import { type Placed, place, type Records, type Sticky, unplaced } from "./placement.ts";
import { ENTRY_OVERHEAD_BYTES, type Writing } from "./producer.ts";

const MAX_UNANSWERED_BYTES = 8 * 1024 * 1024;

const ACKS = { ACKS_UNSPECIFIED: "all", ACKS_ALL: "all", ACKS_LEADER: "leader", ACKS_NONE: "none" } as const;

function writingOf(options: ProduceOptions | null): Writing {
  const writing = {
    acks: ACKS[options?.acks ?? "ACKS_ALL"],
    compression:
      COMPRESSIONS.find((name) => options?.compression === `COMPRESSION_${name.toUpperCase()}`) ?? "none",
    lingerMs: checkRange(options?.lingerMs ?? 0, "options.lingerMs", 0, 10_000),
    timeoutMs: checkRange(options?.timeoutMs ?? 0, "options.timeoutMs", 0, 300_000) || REQUEST_TIMEOUT_MS,
  };
  if (writing.lingerMs >= writing.timeoutMs)
    throw invalid("options.lingerMs", "it must be less than the timeout.");
  return writing;
}

function answerWith(results: ProduceResult[]): Answer<"Produce"> {
  return {
    results,
    failedCount: results.reduce((count, { failure }) => count + Number(failure !== null), 0),
  };
}

function queue(
  session: Session,
  placed: readonly (Placed | Failure)[],
  writing: Writing,
): Promise<ProduceResult[]> {
  session.signal.throwIfAborted();
  const results = session.core.producers.for(session, writing).write(placed, writing);
  if (writing.acks !== "none") return results;
  session.core.finishBeforeStop(results);
  return Promise.resolve(
    placed.map((item) =>
      "record" in item
        ? { partition: item.partition, offset: -1, timestampMs: item.record.timestamp, failure: null }
        : unplaced(item),
    ),
  );
}

async function produceAtomically(
  session: Session,
  request: Asked<"Produce">,
  writing: Writing,
): Promise<ProduceResult[]> {
  if (writing.acks !== "all") throw invalid("options.acks", "an atomic batch needs ACKS_ALL.");
  if (request.transactionalId !== "") checkName(request.transactionalId, "transactionalId");
  const { core, origin } = session;
  const placed = (await place(session, request, core.producers.nextTurn)).map((item) => {
    if ("record" in item) return item;
    throw GatewayError.from(item);
  });
  const { id, giveBack } = core.producers.borrowTransactionalId(origin.principal);
  const results = writeAtomically(
    session.until(core.signal),
    request.transactionalId || id,
    placed,
    writing,
  ).finally(giveBack);
  core.finishBeforeStop(Promise.allSettled([results]));
  return results;
}

export async function produce(session: Session, request: Asked<"Produce">): Promise<Answer<"Produce">> {
  const writing = writingOf(request.options);
  const { producers } = session.core;
  producers.checkRoom(session);
  if (request.atomic) return answerWith(await produceAtomically(session, request, writing));
  if (request.transactionalId !== "") throw invalid("transactionalId", "it needs atomic.");
  const results = await queue(session, await place(session, request, producers.nextTurn), writing);
  throwIfAllFailed(results);
  return answerWith(results);
}

export type StreamedRecords = Records & { readonly options: ProduceOptions | null };

/**
 * Takes requests as fast as there is room, and answers each in order. A Failure in their place stands for
 * one record that could not be read. A malformed request ends the stream after the answers before it.
 */
export async function* produceStream(
  session: Session,
  requests: AsyncIterable<StreamedRecords | Failure>,
): AsyncGenerator<Answer<"ProduceStream">> {
  const { producers } = session.core;
  const unanswered: { bytes: number; results: Promise<ProduceResult[]> }[] = [];
  const changed = new Bell();
  let unansweredBytes = 0;
  let ending: { error?: unknown } | undefined;

  async function takeRequests(): Promise<void> {
    let writing: Writing | undefined;
    const sticky: Sticky = new WeakMap();
    for await (const request of requests) {
      const isRead = "records" in request;
      writing ??= writingOf(isRead ? request.options : null);
      const placed = isRead ? await place(session, request, producers.nextTurn, sticky) : [request];
      const bytes = sum(placed.map((item) => ENTRY_OVERHEAD_BYTES + ("record" in item ? item.sizeBytes : 0)));
      unanswered.push({ bytes, results: queue(session, placed, writing) });
      unansweredBytes += bytes;
      changed.ring();
      while (unansweredBytes >= MAX_UNANSWERED_BYTES && !session.signal.aborted) await changed.wait();
      await producers.waitForRoom(session);
    }
  }

  const finish = (outcome: { error?: unknown }): void => {
    ending ??= outcome;
    changed.ring();
  };
  onAbort(session.signal, () => finish({ error: session.signal.reason }));
  takeRequests().then(
    () => finish({}),
    (error: unknown) => finish({ error }),
  );
  for (let next = unanswered.shift(); next !== undefined || ending === undefined; next = unanswered.shift()) {
    if (next === undefined) await changed.wait();
    else {
      yield answerWith(await next.results);
      unansweredBytes -= next.bytes;
      changed.ring();
    }
  }
  if (ending.error !== undefined) throw ending.error;
}
