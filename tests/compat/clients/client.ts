import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Compression } from "@millrace/records";
import {
  ChildProgram,
  cachedFolder,
  compileJava,
  ensureDebianPackage,
  runCommand,
  startJava,
} from "../../harness/java/index.ts";

/**
 * A small program around one client library. Each takes `BOOTSTRAP COMMAND TOPIC`, and its group and
 * transactional id are named after the topic.
 *
 * - `create` makes the topic with two partitions, grows it to four and sets retention.ms to a day.
 * - `produce CODEC VALUE...` deals the values to the four partitions in turn.
 * - `transact` commits the record "committed" with offset 1 of the group TOPIC-upstream, then aborts "aborted".
 * - `consume` prints "assigned PARTITION..." and "record VALUE" until its input ends, then commits and leaves.
 * - `inspect` prints the partition count, retention.ms, every group and the sum of its group's offsets.
 * - `delete` removes the group and the topic.
 */
export interface Client {
  readonly name: string;
  readonly codecs: readonly Compression[];
  /** Installs and builds what it needs, once for each machine. */
  start(args: readonly string[]): Promise<ChildProgram>;
}

const ALL_CODECS = ["gzip", "snappy", "lz4", "zstd"] as const;
const programPath = (name: string): string => fileURLToPath(new URL(`programs/${name}`, import.meta.url));

async function python(script: string, args: readonly string[]): Promise<ChildProgram> {
  const requirements = programPath("python/requirements.txt");
  const venv = await cachedFolder("python-clients", [readFileSync(requirements, "utf8")], async (folder) => {
    await ensureDebianPackage("python3");
    const create = (): Promise<void> => runCommand("python3", ["-m", "venv", "--clear", folder]);
    // Debian ships venv's installer apart from Python.
    await create().catch(() =>
      ensureDebianPackage("python3-venv", "/usr/share/doc/python3-venv").then(create),
    );
    await runCommand(join(folder, "bin/python"), [
      "-m",
      "pip",
      "install",
      "--only-binary=:all:",
      "-r",
      requirements,
    ]);
  });
  return new ChildProgram(script, join(venv, "bin/python"), ["-u", programPath(`python/${script}`), ...args]);
}

async function go(library: string, args: readonly string[]): Promise<ChildProgram> {
  const source = programPath("go");
  const texts = readdirSync(source)
    .sort()
    .map((name) => readFileSync(join(source, name), "utf8"));
  const built = await cachedFolder("go-clients", texts, async (folder) => {
    await ensureDebianPackage("golang-go", "go");
    await runCommand(
      "env",
      ["CGO_ENABLED=0", "go", "build", "-buildvcs=false", "-o", join(folder, "clients"), "."],
      source,
    );
  });
  return new ChildProgram(library, join(built, "clients"), [library, ...args]);
}

export const CLIENTS: readonly Client[] = [
  {
    name: "java",
    codecs: ALL_CODECS,
    start: async (args) =>
      startJava(await compileJava(new URL("programs/WithJava.java", import.meta.url)), args),
  },
  { name: "confluent-kafka", codecs: ALL_CODECS, start: (args) => python("with_confluent_kafka.py", args) },
  { name: "kafka-python", codecs: ALL_CODECS, start: (args) => python("with_kafka_python.py", args) },
  { name: "franz-go", codecs: ALL_CODECS, start: (args) => go("franz-go", args) },
  { name: "sarama", codecs: ALL_CODECS, start: (args) => go("sarama", args) },
  // Its other codecs are separate packages.
  {
    name: "kafkajs",
    codecs: ["gzip"],
    start: async (args) =>
      new ChildProgram("kafkajs", process.execPath, [programPath("with-kafkajs.js"), ...args]),
  },
];
