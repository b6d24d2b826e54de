import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Compression } from "@millrace/records";
import { buildGoProgram, pythonWith } from "../../harness/install/index.ts";
import { ChildProgram, compileJava, startJava } from "../../harness/java/index.ts";

/**
 * A small program around one client library. Each takes `BOOTSTRAP COMMAND TOPIC`, and its group and
 * transactional id are named after the topic.
 *
 * - `create` makes the topic with two partitions, grows it to four and sets retention.ms to a day.
 * - `produce CODEC VALUE...` deals the values to the four partitions in turn.
 * - `transact` commits the record "committed" with offset 1 of the group TOPIC-upstream, then aborts "aborted".
 * - `consume` prints "assigned PARTITION..." and "record VALUE" until its input ends, then commits and leaves.
 *   `consume RACK` sets `client.rack`.
 * - `inspect` prints the partition count, retention.ms, every group and the sum of its group's offsets.
 * - `delete` removes the group and the topic.
 */
export interface Client {
  readonly name: string;
  readonly codecs: readonly Compression[];
  /** The newest version of the transaction protocol that it speaks. */
  readonly transactionVersion: 1 | 2;
  /** Installs and builds what it needs, once for each machine. */
  start(args: readonly string[]): Promise<ChildProgram>;
}

const ALL_CODECS = ["gzip", "snappy", "lz4", "zstd"] as const;
const programPath = (name: string): string => fileURLToPath(new URL(`programs/${name}`, import.meta.url));

export async function python(script: string, args: readonly string[]): Promise<ChildProgram> {
  const requirements = readFileSync(programPath("python/requirements.txt"), "utf8");
  const interpreter = await pythonWith("python-clients", requirements);
  return new ChildProgram(script, interpreter, ["-u", programPath(`python/${script}`), ...args]);
}

export async function go(library: string, args: readonly string[]): Promise<ChildProgram> {
  return new ChildProgram(library, await buildGoProgram("clients", programPath("go")), [library, ...args]);
}

export const CLIENTS: readonly Client[] = [
  {
    name: "java",
    transactionVersion: 2,
    codecs: ALL_CODECS,
    start: async (args) =>
      startJava(await compileJava(new URL("programs/WithJava.java", import.meta.url)), args),
  },
  {
    name: "confluent-kafka",
    transactionVersion: 1,
    codecs: ALL_CODECS,
    start: (args) => python("with_confluent_kafka.py", args),
  },
  {
    name: "kafka-python",
    transactionVersion: 1,
    codecs: ALL_CODECS,
    start: (args) => python("with_kafka_python.py", args),
  },
  { name: "franz-go", transactionVersion: 2, codecs: ALL_CODECS, start: (args) => go("franz-go", args) },
  { name: "sarama", transactionVersion: 1, codecs: ALL_CODECS, start: (args) => go("sarama", args) },
  // Its other codecs are separate packages.
  {
    name: "kafkajs",
    transactionVersion: 1,
    codecs: ["gzip"],
    start: async (args) =>
      new ChildProgram("kafkajs", process.execPath, [programPath("with-kafkajs.js"), ...args]),
  },
];
