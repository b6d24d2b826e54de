import { parentPort } from "node:worker_threads";
import { judge, type ProduceJob } from "./judge.ts";
import { asBuffer, ownCopy } from "./transfer.ts";

parentPort?.on("message", (job: ProduceJob) => {
  const verdict = judge({ ...job, records: asBuffer(job.records) });
  if (!verdict.ok) return parentPort?.postMessage(verdict);
  const batch = ownCopy(verdict.batch);
  parentPort?.postMessage({ ...verdict, batch }, [batch.buffer]);
});
