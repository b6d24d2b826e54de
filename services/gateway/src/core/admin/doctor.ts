import { checkRange } from "../checks.ts";
import { failureOf, GatewayError } from "../failure.ts";
import type { Answer, Asked, Finding } from "../messages.ts";
import type { Session } from "../session.ts";
import { visibleTopics } from "../topics.ts";
import { newAborter, onAbort } from "../waiting.ts";
import { type Check, type CheckInput, CRITICAL, NOTICE, WARNING } from "./checks/check.ts";
import { checkDisks } from "./checks/disks.ts";
import { checkPartitions } from "./checks/partitions.ts";
import { checkRebalances } from "./checks/rebalances.ts";
import { checkServices } from "./checks/services.ts";
import { checkStorage } from "./checks/storage.ts";
import { checkThrottles } from "./checks/throttles.ts";
import { checkTransactions } from "./checks/transactions.ts";
import { findOutage } from "./outage.ts";
import { requireOnCluster } from "./rights.ts";

/** A sick cluster is when the doctor is called, so no check may wait for it to get well. */
const CHECK_TIMEOUT_MS = 5000;
const SEVERITIES: readonly Finding["severity"][] = [CRITICAL, WARNING, NOTICE];

/** Each check has a file of its own under checks/. */
const CHECKS: Record<string, Check> = {
  services: checkServices,
  partitions: checkPartitions,
  rebalances: checkRebalances,
  transactions: checkTransactions,
  disks: checkDisks,
  storage: checkStorage,
  throttles: checkThrottles,
};

async function runChecks(input: CheckInput): Promise<Finding[]> {
  const found = Object.entries(CHECKS).map(async ([check, run]): Promise<Finding[]> => {
    try {
      return (await run(input)).map((each) => ({ check, ...each }));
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
  const outage = await findOutage(session);
  if (outage !== undefined) return { checks: ["services"], findings: [{ check: "services", ...outage }] };
  await requireOnCluster(session, "OPERATION_DESCRIBE");
  const topics = await visibleTopics(session);
  const aborter = newAborter();
  const timer = session.clock.after(CHECK_TIMEOUT_MS, () =>
    aborter.abort(new GatewayError("DEADLINE_EXCEEDED", "The cluster did not answer in time.")),
  );
  onAbort(session.signal, () => aborter.abort(session.signal.reason));
  try {
    const findings = await runChecks({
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
