import { setTimeout } from "node:timers/promises";
import { parentPort } from "node:worker_threads";
import { invariant } from "@millrace/runtime";
import { compactJob } from "../cleaner/compact-job.ts";
import { horizonJob } from "../cleaner/horizon-job.ts";
import { errnoOf } from "../errors.ts";
import { recordTimeJob } from "../log/time-search.ts";
import { cutJob } from "../recovery/cut.ts";
import { loadDirJob } from "../recovery/load-dir.ts";
import { reloadJob } from "../recovery/load-log.ts";
import { writeCopiesJob } from "../salvage/rewrite-job.ts";
import { surveyJob } from "../salvage/survey-job.ts";
import { setAsideJob } from "../store/set-aside.ts";
import type { Job, JobContext } from "./disk.ts";
import { guardedFiles } from "./guarded-files.ts";
import { JobGate } from "./job-gate.ts";
import type { JobReply, JobRequest } from "./job-threads.ts";
import { systemFiles, UNKNOWN_PAGE_CACHE } from "./system-files.ts";

const JOBS: readonly Job<unknown, unknown>[] = [
  loadDirJob,
  reloadJob,
  cutJob,
  compactJob,
  horizonJob,
  recordTimeJob,
  surveyJob,
  writeCopiesJob,
  setAsideJob,
];

function contextBehind(gate: JobGate): JobContext {
  return {
    files: guardedFiles(systemFiles(UNKNOWN_PAGE_CACHE), (use) => gate.pass(use)),
    pause: (durationMs) => setTimeout(durationMs),
    monotonicMs: () => performance.now(),
  };
}

async function answer({ name, input, gate }: JobRequest): Promise<JobReply> {
  try {
    const job = JOBS.find((candidate) => candidate.name === name);
    invariant(job, `the storage thread knows the job ${name}`);
    return { output: await job.run(contextBehind(new JobGate(gate)), input) };
  } catch (error) {
    return { error: error instanceof Error ? error : new Error(String(error)), code: errnoOf(error) };
  }
}

parentPort?.on("message", async (request: JobRequest) => parentPort?.postMessage(await answer(request)));
