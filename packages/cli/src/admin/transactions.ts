import type { Api } from "@millrace/client";
import type { Session } from "./connect/session.ts";
import { actionOf, CommandError, required } from "./input/usage.ts";
import { partitionName, table, timeText } from "./output/format.ts";

interface Flags extends Partial<Record<"list" | "describe" | "abort", true>> {
  readonly transactionalId?: string;
}

export function transactions(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, { list: [], describe: ["transactionalId"], abort: ["transactionalId"] });
  if (action === "list") return list(session);
  return { describe, abort }[action](session, required(flags, "transactionalId", action));
}

async function everyTransaction(session: Session): Promise<Api.Transaction[]> {
  return (await (await session.admin()).listTransactions({ includeFinished: true })).transactions;
}

async function list(session: Session): Promise<void> {
  const found = await everyTransaction(session);
  const rows = found.map(({ transactionalId, state, producerId }) => [transactionalId, state, producerId]);
  await session.show(found, table(["TRANSACTIONAL-ID", "STATE", "PRODUCER-ID"], rows));
}

async function describe(session: Session, id: string): Promise<void> {
  const found = (await everyTransaction(session)).find(({ transactionalId }) => transactionalId === id);
  if (found === undefined) throw new CommandError(`There is no transactional id ${id}. --list shows them.`);
  const { state, producerId, producerEpoch, timeoutMs, startedMs, partitions } = found;
  const started = startedMs === undefined ? undefined : timeText(startedMs);
  await session.show(
    found,
    table(
      ["TRANSACTIONAL-ID", "STATE", "PRODUCER-ID", "EPOCH", "TIMEOUT-MS", "STARTED", "PARTITIONS"],
      [[id, state, producerId, producerEpoch, timeoutMs, started, partitions.map(partitionName).join()]],
    ),
  );
}

async function abort(session: Session, transactionalId: string): Promise<void> {
  await (await session.admin()).abortTransaction({ transactionalId });
  await session.show({ transactionalId }, [
    `Aborted the transaction of ${transactionalId}, and fenced its producer.`,
  ]);
}
