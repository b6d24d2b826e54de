import { onAbort } from "@millrace/runtime";
import { newAbortController } from "../../kafka/concurrency.ts";
import { visibleTopics } from "../../kafka/topics.ts";
import { failureOf, GatewayError } from "../../messages/errors.ts";
import type { Finding } from "../../messages/types.ts";
import { checkRange } from "../../messages/validation.ts";
import type { HandlerWithInfo } from "../handler.ts";
import { findOutage } from "../outage.ts";
import { requireClusterAcl } from "../permissions.ts";
import { checkBackup } from "./checks/backup.ts";
import { type Check, type CheckInput, CRITICAL, NOTICE, WARNING } from "./checks/check.ts";
import { checkConfigs } from "./checks/configs.ts";
import { checkDisks } from "./checks/disks.ts";
import { checkPartitions } from "./checks/partitions.ts";
import { checkQueues } from "./checks/queues.ts";
import { checkRacks } from "./checks/racks.ts";
import { checkRebalances } from "./checks/rebalances.ts";
import { checkServices } from "./checks/services.ts";
import { checkStorage } from "./checks/storage.ts";
import { checkThrottles } from "./checks/throttles.ts";
import { checkTransactions } from "./checks/transactions.ts";
import { checkUpgrade } from "./checks/upgrade.ts";

/** Doctor is run on unhealthy clusters, so no check may wait for the cluster to recover. */
const CHECK_TIMEOUT_MS = 5000;
const SEVERITIES: readonly Finding["severity"][] = [CRITICAL, WARNING, NOTICE];

/** Each check has a file of its own under checks/. */
const CHECKS: Record<string, Check> = {
  services: checkServices,
  partitions: checkPartitions,
  rebalances: checkRebalances,
  transactions: checkTransactions,
  queues: checkQueues,
  disks: checkDisks,
  storage: checkStorage,
  backup: checkBackup,
  throttles: checkThrottles,
  configs: checkConfigs,
  racks: checkRacks,
  upgrade: checkUpgrade,
};

async function runChecks(input: CheckInput): Promise<Finding[]> {
  const found = Object.entries(CHECKS).map(async ([check, run]): Promise<Finding[]> => {
    try {
      return (await run(input)).map((each) => ({ check, ...each }));
    } catch (error) {
      const summary = `The check of ${check} could not be finished: ${failureOf(error).message}`;
      const advice = "Mend the other findings first, and run it again.";
      return [{ check, severity: WARNING, summary, advice, subjects: [] }];
    }
  });
  const rank = ({ severity }: Finding): number => SEVERITIES.indexOf(severity);
  return (await Promise.all(found)).flat().sort((a, b) => rank(a) - rank(b));
}

export const diagnose: HandlerWithInfo<"Diagnose"> = async (client, request, { gatewayInfo }) => {
  const stuckRebalanceMs = checkRange(request.stuckRebalanceMs, "stuckRebalanceMs", 0) || 60_000;
  const oldTransactionMs = checkRange(request.oldTransactionMs, "oldTransactionMs", 0) || 300_000;
  const outage = await findOutage(client);
  if (outage !== undefined) return { checks: ["services"], findings: [{ check: "services", ...outage }] };
  await requireClusterAcl(client, "OPERATION_DESCRIBE");
  const topics = await visibleTopics(client);
  const aborter = newAbortController();
  const timer = client.clock.after(CHECK_TIMEOUT_MS, () =>
    aborter.abort(new GatewayError("DEADLINE_EXCEEDED", "The cluster did not answer in time.")),
  );
  onAbort(client.signal, () => aborter.abort(client.signal.reason));
  try {
    const input = { gateway: gatewayInfo, topics, stuckRebalanceMs, oldTransactionMs };
    const findings = await runChecks({ ...input, client: client.until(aborter.signal) });
    return { checks: Object.keys(CHECKS), findings };
  } finally {
    timer.cancel();
  }
};
