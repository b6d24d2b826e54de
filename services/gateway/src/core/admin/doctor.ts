import { isInternalTopic, type Topic as KnownTopic, type PartitionState } from "@millrace/metadata";
import { checkRange } from "../checks.ts";
import { failureOf, GatewayError } from "../failure.ts";
import type { Answer, Asked, Finding } from "../messages.ts";
import type { Session } from "../session.ts";
import { visibleTopics } from "../topics.ts";
import { mapFew, newAborter, onAbort } from "../waiting.ts";
import { listGroups, REBALANCING_STATES, rebalanceOf } from "./group-views.ts";
import { isOffline, isReassigning, isUnderMinIsr, isUnderReplicated, missingBrokerIds } from "./health.ts";
import { logDirsOf } from "./log-dirs.ts";
import { requireOnCluster } from "./rights.ts";
import { throttleIn } from "./throttle.ts";
import { listTransactions } from "./transactions.ts";

const MAX_SUBJECTS = 20;
/** A sick cluster is when the doctor is called, so no check may wait for it to get well. */
const CHECK_TIMEOUT_MS = 5000;
const LOW_DISK = 0.15;
const FULL_DISK = 0.05;
const CRITICAL = "SEVERITY_CRITICAL";
const WARNING = "SEVERITY_WARNING";
const NOTICE = "SEVERITY_NOTICE";
const SEVERITIES: readonly Finding["severity"][] = [CRITICAL, WARNING, NOTICE];

type Symptom = Omit<Finding, "check">;

interface Patient {
  readonly session: Session;
  readonly topics: readonly KnownTopic[];
  readonly stuckRebalanceMs: number;
  readonly oldTransactionMs: number;
}

/** Nothing, if there are no subjects. The summary is what comes after their count. */
function symptom(
  severity: Finding["severity"],
  subjects: readonly string[],
  noun: string,
  summary: string,
  advice: string,
): Symptom[] {
  if (subjects.length === 0) return [];
  return [
    {
      severity,
      summary: `${subjects.length} ${noun}${subjects.length === 1 ? "" : "s"} ${summary}`,
      advice,
      subjects: subjects.slice(0, MAX_SUBJECTS),
    },
  ];
}

function services({ session: { image, core }, topics }: Patient): Symptom[] {
  const absent = (summary: string, advice: string): Symptom => ({
    severity: CRITICAL,
    summary,
    advice,
    subjects: [],
  });
  const missing = missingBrokerIds(image, topics).map((id) => `broker ${id}`);
  return [
    ...(core.link.isCurrent
      ? []
      : [
          absent(
            "No controller is active, so no leader can be elected.",
            "Start a controller, and check that it reaches ZooKeeper.",
          ),
        ]),
    ...(image.members("coordinator").size > 0
      ? []
      : [absent("No coordinator is live, so groups and transactions do not work.", "Start a coordinator.")]),
    ...symptom(
      WARNING,
      missing,
      "broker",
      "with replicas cannot be reached.",
      "Start each again. If one is gone for good, drain it.",
    ),
  ];
}

function partitions({ session, topics }: Patient): Symptom[] {
  const where = (test: (state: PartitionState) => boolean, among = topics): string[] =>
    among.flatMap((topic) => topic.partitions.filter(test).map(({ index }) => `${topic.name}-${index}`));
  const canReplicate = session.image.members("broker").size > 1;
  const own = topics.filter(({ name }) => !isInternalTopic(name));
  return [
    ...symptom(
      CRITICAL,
      where(isOffline),
      "partition",
      "with no leader cannot be read or written.",
      "Start the brokers that hold them. An unclean election is the last resort, and can lose records.",
    ),
    ...symptom(
      CRITICAL,
      where(isUnderMinIsr),
      "partition",
      "with too few in-sync replicas cannot take writes with acks=all.",
      "Start the missing brokers, or lower min.insync.replicas.",
    ),
    ...symptom(
      WARNING,
      where((state) => isUnderReplicated(state) && !isUnderMinIsr(state)),
      "partition",
      "cannot count on every replica, since some are out of sync.",
      "Start the missing brokers. If all are live, look at the disk and network of the one that lags.",
    ),
    ...symptom(
      NOTICE,
      where(({ replicas }) => canReplicate && replicas.length === 1, own),
      "partition",
      "would be lost with one disk, having a single replica.",
      "Reassign each to more brokers.",
    ),
  ];
}

async function rebalances({ session, stuckRebalanceMs }: Patient): Promise<Symptom[]> {
  const { groups } = await listGroups(session, { states: REBALANCING_STATES, includeDetails: false });
  const stuck = await mapFew(groups, async ({ name }) => {
    const rebalance = await rebalanceOf(session, name);
    const ageMs = session.clock.nowMs() - (rebalance?.startedMs ?? Number.POSITIVE_INFINITY);
    if (rebalance === null || ageMs < stuckRebalanceMs) return [];
    const awaited = rebalance.awaited.map(({ memberId, clientId, clientHost }) =>
      clientId ? `${clientId} at ${clientHost}` : memberId,
    );
    return `${name}: for ${Math.round(ageMs / 1000)} s, waiting for ${awaited.slice(0, 3).join(", ") || "nobody"}`;
  });
  return symptom(
    WARNING,
    stuck.flat(),
    "group",
    "cannot finish rebalancing.",
    "Restart the awaited consumer, or make it take fewer records in each poll.",
  );
}

async function transactions({ session, oldTransactionMs }: Patient): Promise<Symptom[]> {
  const nowMs = session.clock.nowMs();
  const old = (await listTransactions(session, { includeFinished: false })).transactions.flatMap(
    ({ transactionalId, startedMs = nowMs }) =>
      nowMs - startedMs < oldTransactionMs
        ? []
        : `${transactionalId}: open for ${Math.round((nowMs - startedMs) / 1000)} s`,
  );
  return symptom(
    WARNING,
    old,
    "old transaction",
    "can hold up every read_committed consumer.",
    "Restart the producer, which aborts its transaction, and lower its transaction.timeout.ms.",
  );
}

async function disks({ session }: Patient): Promise<Symptom[]> {
  const brokers = await logDirsOf(session);
  const dirs = brokers.flatMap(({ brokerId, dirs }) =>
    dirs.map((dir) => ({
      ...dir,
      name: `broker ${brokerId}: ${dir.path}`,
      free: dir.usableBytes / dir.totalBytes,
    })),
  );
  const freeBetween = (from: number, to: number): string[] =>
    dirs
      .filter(({ failure, totalBytes, free }) => !failure && totalBytes > 0 && free >= from && free < to)
      .map(({ name, free }) => `${name} has ${Math.floor(free * 100)}% free`);
  const advice = "Grow the disk, lower retention.ms or retention.bytes, or move replicas to other brokers.";
  return [
    ...symptom(
      CRITICAL,
      dirs.filter(({ failure }) => failure).map(({ name }) => name),
      "log folder",
      "failed.",
      "Mend or replace the disk, and restart the broker.",
    ),
    ...symptom(CRITICAL, freeBetween(0, FULL_DISK), "log folder", "will soon be full.", advice),
    ...symptom(WARNING, freeBetween(FULL_DISK, LOW_DISK), "log folder", "ran low on space.", advice),
    ...symptom(
      WARNING,
      brokers.filter(({ failure }) => failure).map(({ brokerId }) => `broker ${brokerId}`),
      "live broker",
      "did not answer the gateway.",
      "Check each one's log and its rpc.advertised.host.",
    ),
  ];
}

function throttles({ session, topics }: Patient): Symptom[] {
  if (throttleIn(session.image) === 0 || topics.some((topic) => topic.partitions.some(isReassigning)))
    return [];
  return [
    {
      severity: NOTICE,
      summary: "Replication is throttled, and no replica is being moved.",
      advice: "Lift the throttle, or a replica that falls behind will be slow to catch up.",
      subjects: [],
    },
  ];
}

const CHECKS: Record<string, (patient: Patient) => Symptom[] | Promise<Symptom[]>> = {
  services,
  partitions,
  rebalances,
  transactions,
  disks,
  throttles,
};

async function examine(patient: Patient): Promise<Finding[]> {
  const found = Object.entries(CHECKS).map(async ([check, run]): Promise<Finding[]> => {
    try {
      return (await run(patient)).map((each) => ({ check, ...each }));
    } catch (error) {
      const summary = `The check of ${check} could not be finished: ${failureOf(error).message}`;
      return [
        {
          check,
          severity: WARNING,
          summary,
          advice: "Mend the other findings first, and run it again.",
          subjects: [],
        },
      ];
    }
  });
  const rank = ({ severity }: Finding): number => SEVERITIES.indexOf(severity);
  return (await Promise.all(found)).flat().sort((a, b) => rank(a) - rank(b));
}

export async function diagnose(session: Session, request: Asked<"Diagnose">): Promise<Answer<"Diagnose">> {
  const stuckRebalanceMs = checkRange(request.stuckRebalanceMs, "stuckRebalanceMs", 0) || 60_000;
  const oldTransactionMs = checkRange(request.oldTransactionMs, "oldTransactionMs", 0) || 300_000;
  if (session.core.link.epoch !== -1 && session.core.brokers.liveIds.length === 0) {
    const advice = "Start the brokers, and check that they reach ZooKeeper and the controller.";
    return {
      checks: ["services"],
      findings: [
        { check: "services", severity: CRITICAL, summary: "No broker is live.", advice, subjects: [] },
      ],
    };
  }
  await requireOnCluster(session, "OPERATION_DESCRIBE");
  const topics = await visibleTopics(session);
  const aborter = newAborter();
  const timer = session.clock.after(CHECK_TIMEOUT_MS, () =>
    aborter.abort(new GatewayError("DEADLINE_EXCEEDED", "The cluster did not answer in time.")),
  );
  onAbort(session.signal, () => aborter.abort(session.signal.reason));
  try {
    const findings = await examine({
      session: session.until(aborter.signal),
      topics,
      stuckRebalanceMs,
      oldTransactionMs,
    });
    return { checks: Object.keys(CHECKS), findings };
  } finally {
    timer.cancel();
  }
}
