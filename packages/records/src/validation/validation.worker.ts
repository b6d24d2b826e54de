import { parentPort } from "node:worker_threads";
import { decompressedBytes } from "../compression/codecs.ts";
import { asBuffer, transferableCopy, transferListOf, type WorkerReply } from "./transfer.ts";
import { type ValidationJob, validateBatch } from "./validate-batch.ts";

const EXIT_AFTER_BYTES = 16 * 1024 * 1024;

function reply(message: WorkerReply, transfer: ArrayBuffer[]): void {
  parentPort?.postMessage(message, transfer);
}

parentPort?.on("message", (job: ValidationJob) => {
  const before = decompressedBytes();
  const startMs = performance.now();
  const validated = validateBatch({ ...job, records: asBuffer(job.records) });
  const result = { ...validated, threadMs: performance.now() - startMs };
  const shouldExit = decompressedBytes() - before > EXIT_AFTER_BYTES;
  if (!result.ok) return reply({ result, shouldExit }, []);
  const batch = result.batch.buffer === job.records.buffer ? result.batch : transferableCopy(result.batch);
  reply({ result: { ...result, batch }, shouldExit }, transferListOf(batch));
});
