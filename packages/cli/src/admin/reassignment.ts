import type { Admin } from "@millrace/client";
import { hasCode, type Session } from "./connect/session.ts";
import { type ReplicaAssignment, readPartitionFile } from "./input/partition-files.ts";
import { atMostOne, CommandError, flagName, parseWhole, required } from "./input/usage.ts";
import { bytesText, partitionName, pluralize, table } from "./output/format.ts";
import { reportFailure } from "./output/reporting.ts";
import { printLines, printNote } from "./output/terminal.ts";
import {
  awaitReassignments,
  currentAssignments,
  unappliedMoves,
  VERIFY_ADVICE,
} from "./reassignment-progress.ts";

interface Flags extends Partial<Record<"execute" | "dryRun" | "list" | "verify" | "cancel", true>> {
  readonly wait: boolean;
  readonly throttle?: number;
  readonly broker?: number[];
  readonly reassignmentJsonFile?: string;
  readonly topic?: string;
  readonly partition?: number;
  readonly replicas?: number[];
}

export async function drain(session: Session, flags: Flags, args: readonly string[]): Promise<void> {
  const ids = [
    ...(flags.broker ?? []),
    ...args.flatMap((list) => list.split(",")).map((id) => parseWhole(id, "A broker's id")),
  ];
  if (ids.length === 0)
    throw new CommandError('Name the brokers to drain, such as "millrace cluster drain 3".');
  await planAndExecute(session, flags, ids);
}

export function rebalance(session: Session, flags: Flags): Promise<void> {
  return planAndExecute(session, flags, []);
}

async function planAndExecute(session: Session, flags: Flags, drainBrokerIds: number[]): Promise<void> {
  atMostOne(flags, ["dryRun", "execute"]);
  const { moves } = await (await session.admin()).planReassignment({ drainBrokerIds });
  if (moves.length > 0)
    return flags.dryRun ? showPlan(session, moves, "Leave out --dry-run") : execute(session, flags, moves);
  await session.show({ moves, state: "done" }, [
    drainBrokerIds.length > 0 ? "No replica is left to move." : "Replicas are already spread evenly.",
  ]);
}

export async function reassign(session: Session, flags: Flags): Promise<void> {
  const action = atMostOne(flags, ["execute", "list", "verify", "cancel"]);
  if (flags.throttle && action && action !== "execute")
    throw new CommandError(`--throttle does not go with ${flagName(action)}.`);
  const wanted = await requestedAssignments(flags, action !== "cancel");
  if (action === "list") return list(session);
  if (action === "cancel") return cancel(session, wanted);
  if (action === "verify") return verify(session, wanted);
  if (wanted.length === 0)
    throw new CommandError(
      "Give --reassignment-json-file, or --topic with --partition and --replicas. --list shows the moves under way.",
    );
  const current = await currentAssignments(await session.admin());
  const moves = wanted.map((move) => {
    const currentReplicas = current.get(partitionName(move));
    if (currentReplicas === undefined)
      throw new CommandError(`There is no partition ${partitionName(move)}.`);
    return { ...move, currentReplicas };
  });
  return action === "execute" ? execute(session, flags, moves) : showPlan(session, moves, "Add --execute");
}

async function requestedAssignments(flags: Flags, needsReplicas: boolean): Promise<ReplicaAssignment[]> {
  const single = (["topic", "partition", "replicas"] as const).find((key) => flags[key] !== undefined);
  if (single) atMostOne(flags, ["reassignmentJsonFile", single]);
  if (flags.reassignmentJsonFile !== undefined)
    return readPartitionFile(flags.reassignmentJsonFile, needsReplicas);
  if (single === undefined) return [];
  return [
    {
      topic: required(flags, "topic", single),
      partition: required(flags, "partition", single),
      replicas: needsReplicas ? required(flags, "replicas", single) : [],
    },
  ];
}

type PlannedMove = ReplicaAssignment & { readonly currentReplicas: number[]; readonly copyBytes?: number };

function planTable(moves: readonly PlannedMove[]): string[] {
  const rows = moves.map(({ topic, partition, currentReplicas, replicas, copyBytes }) => [
    topic,
    partition,
    currentReplicas.join(),
    replicas.join(),
    copyBytes === undefined ? undefined : bytesText(copyBytes),
  ]);
  return table(["TOPIC", "PARTITION", "FROM", "TO", "TO-COPY"], rows);
}

async function showPlan(session: Session, moves: readonly PlannedMove[], remedy: string): Promise<void> {
  await session.show({ moves, state: "planned" }, planTable(moves));
  printNote(
    `This was a dry run, and nothing has changed. ${remedy} to make ${moves.length === 1 ? "the move" : "the moves"}.`,
  );
}

async function execute(
  session: Session,
  { throttle, wait }: Flags,
  planned: readonly PlannedMove[],
): Promise<void> {
  const admin = await session.admin();
  const { results } = await admin.startReassignment({ moves: planned, throttleBytesPerSecond: throttle });
  for (const { failure } of results) if (failure) reportFailure(failure.message);
  const moves = planned.filter((_, index) => results[index]?.failure === null);
  if (!session.isJson) await printLines(planTable(moves));
  if (!wait)
    return session.show({ moves, state: "started" }, [
      `Started ${pluralize(moves.length, "move")}. ${VERIFY_ADVICE}`,
    ]);
  process.once("SIGINT", () => {
    printNote(`The moves go on without this command. ${VERIFY_ADVICE}`);
    process.exit(130);
  });
  await awaitReassignments(admin, moves);
  if (throttle) await removeThrottle(admin);
  await electPreferredLeaders(admin, moves);
  await session.show({ moves, state: "done" }, [`Moved ${pluralize(moves.length, "partition")}.`]);
}

/** A move keeps its leader if it can, which would leave the load where it was. */
async function electPreferredLeaders(admin: Admin, moves: readonly ReplicaAssignment[]): Promise<void> {
  try {
    if (moves.length > 0)
      await admin.electLeaders({ partitions: moves.map(({ topic, partition }) => ({ topic, partition })) });
  } catch (error) {
    if (!hasCode(error, "UNAVAILABLE", "FAILED_PRECONDITION", "NOT_FOUND")) throw error;
    printNote(`warning: leaders stay where they are: ${error.message}`);
  }
}

/** The throttle stays while other reassignments are in progress. */
async function removeThrottle(admin: Admin): Promise<void> {
  const { reassignments, throttleBytesPerSecond } = await admin.listReassignments();
  if (throttleBytesPerSecond === 0) return;
  if (reassignments.length > 0) return printNote("The throttle stays, since other moves are under way.");
  await admin.throttleReassignment({ bytesPerSecond: 0 });
  printNote("Lifted the throttle.");
}

async function list(session: Session): Promise<void> {
  const found = await (await session.admin()).listReassignments();
  const rows = found.reassignments.map(
    ({ topic, partition, replicas, addingReplicas, removingReplicas, copiedBytes, totalBytes }) => [
      topic,
      partition,
      replicas.join(),
      addingReplicas.join(),
      removingReplicas.join(),
      bytesText(copiedBytes),
      bytesText(totalBytes),
    ],
  );
  const lines =
    rows.length === 0
      ? ["No move is under way."]
      : table(["TOPIC", "PARTITION", "REPLICAS", "ADDING", "REMOVING", "COPIED", "TOTAL"], rows);
  const throttle =
    found.throttleBytesPerSecond > 0
      ? [`Copying is throttled to ${bytesText(found.throttleBytesPerSecond)} a second.`]
      : [];
  await session.show(found, [...lines, ...throttle]);
}

async function verify(session: Session, wanted: readonly ReplicaAssignment[]): Promise<void> {
  const admin = await session.admin();
  const names = new Set(wanted.map(partitionName));
  const moving = (await admin.listReassignments()).reassignments
    .map(partitionName)
    .filter((name) => names.size === 0 || names.has(name));
  if (moving.length > 0)
    throw new CommandError(
      `${pluralize(moving.length, "move is", "moves are")} still under way: ${moving.slice(0, 20).join(", ")}`,
    );
  await removeThrottle(admin);
  const unfinished = await unappliedMoves(admin, wanted);
  for (const move of unfinished)
    reportFailure(`${partitionName(move)} is not on ${move.replicas.join()}, and is not being moved.`);
  if (unfinished.length === 0) await session.show({ state: "done" }, ["Every move is done."]);
}

async function cancel(session: Session, wanted: readonly ReplicaAssignment[]): Promise<void> {
  const admin = await session.admin();
  const { results } = await admin.cancelReassignment({
    partitions: wanted.map(({ topic, partition }) => ({ topic, partition })),
  });
  await session.show(results, [
    `Cancelled ${pluralize(results.filter(({ failure }) => failure === null).length, "move")}.`,
  ]);
  for (const { failure } of results) if (failure) reportFailure(failure.message);
  await removeThrottle(admin);
}
