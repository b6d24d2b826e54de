import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { runSteps } from "../disk/steps.ts";
import { StorageError } from "../errors.ts";
import { reloadJob } from "../recovery/load-log.ts";
import { planSalvageJob } from "../salvage/plan-job.ts";
import { swapCopiesIn, writeCopiesJob } from "../salvage/rewrite-job.ts";
import type { SalvageOptions, SalvagePlan, SalvageReport } from "../salvage-plan.ts";
import { scanRequestFor } from "./damage-scan.ts";
import type { LogState } from "./state.ts";

/** Another round is needed only for damage that came after the scan. */
const MAX_ROUNDS = 3;

function combined(a: SalvageReport, b: SalvageReport): SalvageReport {
  return {
    lost: [...a.lost, ...b.lost],
    setAsideBytes: a.setAsideBytes + b.setAsideBytes,
    restoredBatches: a.restoredBatches + b.restoredBatches,
    unsureTransactions: [...a.unsureTransactions, ...b.unsureTransactions],
  };
}

/** Returns the reason if the log is still damaged afterwards. */
async function applyPlan(log: LogState, { edits, replayFrom }: SalvagePlan): Promise<string | undefined> {
  const { dir, parentDir } = log;
  const request = { dir, edits, replayFrom, label: String(parentDir.host.clock.nowMs()) };
  for (const segment of log.segments) await runSteps(segment.writeIndexes());
  await log.runJob(writeCopiesJob, request);
  let problem: string | undefined = "a repair was not finished";
  try {
    await swapCopiesIn(log, request);
    log.cachedSnapshots = [];
    const loaded = await log.runJob(reloadJob, {
      dir,
      recoveryPoint: replayFrom,
      cleanOffset: log.cleanOffset,
      indexIntervalBytes: (log.config ?? DEFAULT_TOPIC_CONFIG).indexIntervalBytes,
      below: Infinity,
      epochs: log.epochs.entries,
    });
    log.install(loaded);
    problem = loaded.excess && (loaded.fault ?? "its files go on past its end");
  } finally {
    // What the log knows of its files may no longer be true, so it must take no appends.
    if (problem !== undefined) log.damage = { kind: "blocked", offset: log.endOffset, reason: problem };
  }
  return problem;
}

/** Rewrites the damaged segments, and reloads the log. Nothing else may be using it. */
export async function salvageLog(
  log: LogState,
  options: SalvageOptions,
  scanned: SalvagePlan | undefined,
): Promise<SalvageReport> {
  let report: SalvageReport | undefined;
  for (let round = 1; ; round++) {
    const plan = (round === 1 && scanned) || (await log.runJob(planSalvageJob, scanRequestFor(log, options)));
    report = report === undefined ? plan.report : combined(report, plan.report);
    const problem = await applyPlan(log, plan);
    if (problem === undefined) return report;
    if (round === MAX_ROUNDS) throw new StorageError("damaged", `${log.dir} cannot be repaired: ${problem}.`);
  }
}
