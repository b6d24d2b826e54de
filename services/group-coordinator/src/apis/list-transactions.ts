import { ErrorCode, ListTransactions, TRANSACTION_STATES } from "@millrace/protocol";
import { type Clock, sleep } from "@millrace/runtime";
import type { RE2JS } from "re2js";
import { compileRegex, loadRegexEngine } from "../groups/modern/regex.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { DESCRIBE_TRANSACTION, defineApi, maySee, NO_ROOM_FOR_REPLY, REPLY_ENTRY_BYTES } from "./context.ts";

/** Kafka knows two more names, for states that are never stored. */
const KNOWN_STATES: ReadonlySet<string> = new Set([...TRANSACTION_STATES, "Dead", "PrepareEpochFence"]);

/** Matching takes up to a step for each character and instruction. This many take some tens of milliseconds. */
const MAX_STEPS_AT_ONCE = 1_000_000;

/** The entries whose whole id matches. Undefined if one id alone could hold up the coordinator. */
async function matching<Entry extends { transactionalId: string }>(
  entries: readonly Entry[],
  pattern: RE2JS,
  clock: Clock,
): Promise<Entry[] | undefined> {
  const matches: Entry[] = [];
  let stepsSincePause = 0;
  for (const entry of entries) {
    const steps = entry.transactionalId.length * pattern.programSize();
    if (steps > MAX_STEPS_AT_ONCE) return undefined;
    stepsSincePause += steps;
    if (stepsSincePause > MAX_STEPS_AT_ONCE) {
      await sleep(clock, 0);
      stepsSincePause = steps;
    }
    if (pattern.matches(entry.transactionalId)) matches.push(entry);
  }
  return matches;
}

export const listTransactions = defineApi(
  ListTransactions,
  { versions: [0, 2], access: DESCRIBE_TRANSACTION },
  async (request, { caller, host, transactions, account }) => {
    if (request.transactionalIdPattern) await loadRegexEngine();
    const pattern = request.transactionalIdPattern ? compileRegex(request.transactionalIdPattern) : undefined;
    if (typeof pattern === "string") return { errorCode: ErrorCode.INVALID_REGULAR_EXPRESSION };
    const states = new Set(request.stateFilters);
    const producerIds = new Set(request.producerIdFilters);
    const nowMs = host.clock.nowMs();
    const isWanted = ({ state, producerId, startedMs }: Transaction): boolean =>
      (states.size === 0 || states.has(state)) &&
      (producerIds.size === 0 || producerIds.has(producerId)) &&
      (request.durationFilter < 0 || nowMs - startedMs > request.durationFilter);

    const all = await transactions.collect((shard) =>
      [...shard.transactions]
        .filter(([id, transaction]) => isWanted(transaction) && maySee(caller, DESCRIBE_TRANSACTION, id))
        .map(([transactionalId, { producerId, state }]) => ({
          transactionalId,
          producerId,
          transactionState: state,
        })),
    );
    if (typeof all === "number") return { errorCode: all };
    const listed = pattern === undefined ? all : await matching(all, pattern, host.clock);
    if (listed === undefined) return { errorCode: ErrorCode.INVALID_REGULAR_EXPRESSION };
    const bytes = listed.reduce((sum, each) => sum + REPLY_ENTRY_BYTES + each.transactionalId.length, 0);
    if (!account.tryCharge(bytes)) return { errorCode: NO_ROOM_FOR_REPLY };
    return {
      transactionStates: listed,
      unknownStateFilters: [...states].filter((state) => !KNOWN_STATES.has(state)),
    };
  },
);
