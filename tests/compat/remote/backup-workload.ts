/** What the tests of backups write, and how they read it back. */
import { type Admin, Client } from "@millrace/client";
import { until } from "@millrace/runtime/testing";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { onTestFinished } from "vitest";
import { type CommandResult, outputOf, runCommand } from "../../cluster/tools/run-command.ts";

interface Reachable {
  readonly brokers: string[];
  readonly gateway: { readonly grpc: string };
}

export interface User {
  readonly client: Client;
  readonly admin: Admin;
  readonly kafka: Kafka;
  run(line: string): Promise<CommandResult>;
  /** Each committed record as "PARTITION OFFSET KEY VALUE", by partition and offset. A long value is cut short. */
  read(topic: string): Promise<string[]>;
  /** Waits for a backup that has all that was acknowledged before the call. */
  backedUp(): Promise<number>;
}

export function userOf(cluster: Reachable): User {
  const gateway = cluster.gateway.grpc;
  const client = new Client({ gateway, connectTimeoutMs: 60_000 });
  onTestFinished(() => client.close());
  const run = (line: string): Promise<CommandResult> =>
    runCommand(line, { env: { MILLRACE_GATEWAY: gateway } });
  return {
    client,
    admin: client.admin,
    kafka: new Kafka({
      brokers: cluster.brokers,
      logLevel: logLevel.NOTHING,
      retry: { retries: 3, maxRetryTime: 300 },
    }),
    run,
    async read(topic) {
      const records = [];
      for await (const record of client.read({ topic, isolation: "read-committed" })) records.push(record);
      return records
        .sort((a, b) => a.partition - b.partition || a.offset - b.offset)
        .map(({ partition, offset, key, value }) => `${partition} ${offset} ${key} ${value?.slice(0, 20)}`);
    },
    backedUp() {
      const sinceMs = Date.now();
      return until(async () => {
        const { takenMs = 0 } = await client.admin.describeBackup();
        return takenMs > sinceMs && takenMs;
      }, 60_000);
    },
  };
}

export function listAccess({ run }: User): Promise<string[]> {
  return Promise.all(["acls", "users", "quotas"].map((command) => outputOf(run(`${command} --list`))));
}

export const TRANSFER_PARTITIONS = 3;

export interface Transfer {
  readonly id: number;
  readonly isAborted: boolean;
  /** When its commit was acknowledged. */
  committedMs?: number;
}

/**
 * Runs transactions until the cluster dies. Each writes its id to every partition of `transfers`, and commits it as the
 * offset of the group `name` in `inputs`. Every third is aborted.
 */
export function transferUntilKilled(
  { kafka }: User,
  name: string,
): { transfers: Transfer[]; ended: Promise<unknown> } {
  const transfers: Transfer[] = [];
  const producer = kafka.producer({
    transactionalId: name,
    createPartitioner: Partitioners.DefaultPartitioner,
    retry: { retries: 8, initialRetryTime: 20, maxRetryTime: 100 },
  });
  async function work(): Promise<void> {
    await producer.connect();
    for (let id = 1; ; id++) {
      const transfer: Transfer = { id, isAborted: id % 3 === 0 };
      transfers.push(transfer);
      const transaction = await producer.transaction();
      for (let partition = 0; partition < TRANSFER_PARTITIONS; partition++)
        await transaction.send({
          topic: "transfers",
          messages: [{ partition, key: name, value: String(id) }],
        });
      const topics = [{ topic: "inputs", partitions: [{ partition: 0, offset: String(id) }] }];
      await transaction.sendOffsets({ consumerGroupId: name, topics });
      await (transfer.isAborted ? transaction.abort() : transaction.commit());
      if (!transfer.isAborted) transfer.committedMs = Date.now();
    }
  }
  return {
    transfers,
    ended: work()
      .catch((error: unknown) => error)
      .finally(() => producer.disconnect()),
  };
}
