import type { TopicPartition } from "@millrace/client";
import { fieldOf, readJson } from "./files.ts";
import { CommandError } from "./usage.ts";

export interface ReplicaAssignment extends TopicPartition {
  readonly replicas: number[];
}

const isId = (value: unknown): value is number => Number.isInteger(value) && Number(value) >= 0;

/** The JSON of Kafka's reassignment and election tools. For an election, no replicas are listed. */
export async function readPartitionFile(path: string, needsReplicas: boolean): Promise<ReplicaAssignment[]> {
  const entries = fieldOf(await readJson(path), "partitions");
  if (!Array.isArray(entries) || entries.length === 0)
    throw new CommandError(`${path} must have a list "partitions" that is not empty.`);
  return entries.map((entry: unknown, index) => {
    const wrong = (problem: string): CommandError =>
      new CommandError(`${path}: partitions[${index}] ${problem}`);
    const [topic, partition, replicas = [], logDirs] = ["topic", "partition", "replicas", "log_dirs"].map(
      (name) => fieldOf(entry, name),
    );
    if (typeof topic !== "string" || !isId(partition))
      throw wrong('needs a "topic", and a number as its "partition".');
    if (!Array.isArray(replicas) || !replicas.every(isId) || (needsReplicas && replicas.length === 0))
      throw wrong('needs a list of broker ids as its "replicas".');
    if (Array.isArray(logDirs) && logDirs.some((dir) => dir !== "any"))
      throw wrong('names a log folder, but brokers choose those. Use "any".');
    return { topic, partition, replicas };
  });
}
