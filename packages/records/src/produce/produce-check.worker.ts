import { parentPort } from "node:worker_threads";
import { decompressedBytes } from "../compression/codecs.ts";
import { judge, type ProduceJob } from "./judge.ts";
import { asBuffer, ownCopy, type WorkerReply } from "./transfer.ts";

const BLOATING_BYTES = 16 * 1024 * 1024;

function reply(message: WorkerReply, transfer: ArrayBuffer[]): void {
  parentPort?.postMessage(message, transfer);
}

parentPort?.on("message", (job: ProduceJob) => {
  const before = decompressedBytes();
  const verdict = judge({ ...job, records: asBuffer(job.records) });
  const bloated = decompressedBytes() - before > BLOATING_BYTES;
  if (!verdict.ok) return reply({ verdict, bloated }, []);
  const batch = ownCopy(verdict.batch).buffer;
  reply({ verdict: { ...verdict, batch: Buffer.from(batch) }, bloated }, [batch]);
});
