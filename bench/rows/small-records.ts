import { execFile } from "node:child_process";
import { appendFileSync, closeSync, openSync, readSync, rmSync } from "node:fs";
import { promisify } from "node:util";
import { ensureDebianPackage } from "@millrace/tests/install";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { MAIN_THREAD_SHARE, watchMainThread } from "../method/main-thread-share.ts";
import { defineRow, type Row } from "../method/row.ts";
import { GIB, MIB, withUsage } from "../method/usage.ts";
import { AS_KAFKA, higher, lower } from "./metrics.ts";

const RECORD_BYTES = 100;
const THOUSANDS_OF_RECORDS = 1000;
const CODEC_IDS = { none: 0, lz4: 3, zstd: 4 };
const CODEC_POSITION = 22;
const CODEC_MASK = 7;
const SETTINGS = ["acks=all", "batch.size=262144", "linger.ms=5", "queue.buffering.max.messages=500000"];

/** kcat sends them, as the Java producer spends more on each small record than either server. */
export function smallRecordsRow(codec: keyof typeof CODEC_IDS): Row {
  return defineRow<string>({
    name: codec === "none" ? "small" : `small-${codec}`,
    title: `Produce 100 B records, ${codec === "none" ? "uncompressed" : codec}`,
    brokers: 1,
    kind: "steady",
    metrics: {
      throughput: higher("throughput", "MiB/s", AS_KAFKA),
      cpu: lower("server CPU", "s/GiB"),
      ...(codec === "zstd" && { mainThread: MAIN_THREAD_SHARE }),
    },
    async prepare({ system, driver, scaled }) {
      await ensureDebianPackage("kcat");
      const topic = await Topic.create(driver, system, {
        partitions: 6,
        replicas: 1,
        recordBytes: RECORD_BYTES,
      });
      const [input, lines] = [`${topic.payloadFile}.lines`, `${topic.payloads.join("\n")}\n`];
      for (let copy = 0; copy < scaled(THOUSANDS_OF_RECORDS); copy++) appendFileSync(input, lines);
      const count = scaled(THOUSANDS_OF_RECORDS) * topic.payloads.length;
      const args = [
        "-P",
        "-b",
        system.bootstrap,
        "-t",
        topic.name,
        "-z",
        codec,
        ...SETTINGS.flatMap((each) => ["-X", each]),
        "-l",
        input,
      ];
      return {
        async run() {
          const mainThreadShare = watchMainThread(system);
          const { result: seconds, cpuSeconds } = await withUsage(system, () =>
            secondsOf(() => promisify(execFile)("kcat", args)),
          );
          topic.written += count;
          return {
            throughput: (count * RECORD_BYTES) / MIB / seconds,
            cpu: (cpuSeconds * GIB) / (count * RECORD_BYTES),
            ...(codec === "zstd" && { mainThread: mainThreadShare() }),
          };
        },
        async finish() {
          rmSync(input);
          // librdkafka falls back to no compression without a word.
          if (!topic.segmentFiles().map(firstCodec).includes(CODEC_IDS[codec]))
            throw new Error(`${system.name} stored no ${codec} batch.`);
          await topic.verifyAndDelete();
        },
      };
    },
  });
}

function firstCodec(segment: string): number {
  const [file, byte] = [openSync(segment, "r"), Buffer.alloc(1)];
  readSync(file, byte, 0, 1, CODEC_POSITION);
  closeSync(file);
  return byte.readUInt8() & CODEC_MASK;
}
