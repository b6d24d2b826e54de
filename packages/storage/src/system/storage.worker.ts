import { setTimeout } from "node:timers/promises";
import { parentPort } from "node:worker_threads";
import { invariant, systemErrorCode } from "@millrace/runtime";
import { compactJob } from "../cleaner/compact-job.ts";
import { deleteHorizonJob } from "../cleaner/delete-horizon-job.ts";
import type { Job, JobContext } from "../disk/disk.ts";
import { guardedFiles } from "../disk/guarded-files.ts";
import { recordTimeJob } from "../log/time-search.ts";
import { cutJob } from "../recovery/cut.ts";
import { listDirJob, recoverLogsJob } from "../recovery/load-dir.ts";
import { reloadJob } from "../recovery/load-log.ts";
import { planSalvageJob } from "../salvage/plan-job.ts";
import { writeCopiesJob } from "../salvage/rewrite-job.ts";
import { setAsideJob } from "../store/set-aside.ts";
import { JobFence } from "./job-fence.ts";
import type { JobReply, JobRequest } from "./job-threads.ts";
import { systemFiles, UNKNOWN_PAGE_CACHE } from "./system-files.ts";

const JOBS: readonly Job<unknown, unknown>[] = [
  listDirJob,
  recoverLogsJob,
  reloadJob,
  cutJob,
  compactJob,
  deleteHorizonJob,
  recordTimeJob,
  planSalvageJob,
  writeCopiesJob,
  setAsideJob,
];

function fencedContext(fence: JobFence): JobContext {
  return {
    files: guardedFiles(systemFiles(UNKNOWN_PAGE_CACHE), (use) => fence.run(use)),
    pause: (durationMs) => setTimeout(durationMs),
    monotonicMs: () => performance.now(),
  };
}

async function runJob({ name, input, fence }: JobRequest): Promise<JobReply> {
  try {
    const job = JOBS.find((candidate) => candidate.name === name);
    invariant(job, `the storage thread knows the job ${name}`);
    return { output: await job.run(fencedContext(new JobFence(fence)), input) };
  } catch (error) {
    return { error: error instanceof Error ? error : new Error(String(error)), code: systemErrorCode(error) };
  }
}

parentPort?.on("message", async (request: JobRequest) => parentPort?.postMessage(await runJob(request)));
