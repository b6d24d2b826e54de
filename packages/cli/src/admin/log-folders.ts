import { setTimeout as sleep } from "node:timers/promises";
import type { Api } from "@millrace/client";
import type { Session } from "./connect/session.ts";
import { CommandError } from "./input/usage.ts";
import { bytesText, partitionName, table } from "./output/format.ts";
import { reportFailure } from "./output/reporting.ts";

interface MoveFlags {
  readonly broker: number;
  readonly topic: string;
  readonly partition: number;
  readonly to: string;
  readonly wait: boolean;
}

const POLL_MS = 500;

export async function folders(
  session: Session,
  flags: { broker?: number[]; replicas?: true },
): Promise<void> {
  const admin = await session.admin();
  const { brokers } = await admin.describeLogDirs({ brokerIds: flags.broker, includeReplicas: true });
  for (const { failure } of brokers) if (failure) reportFailure(failure.message);
  const dirs = brokers.flatMap(({ brokerId, dirs }) => dirs.map((dir) => ({ brokerId, ...dir })));
  const replicaRows = dirs.flatMap(({ brokerId, path, replicas, incoming }) => [
    ...(flags.replicas ? replicas : []).map((each) => [
      brokerId,
      partitionName(each),
      bytesText(each.sizeBytes),
      "current",
      path,
    ]),
    ...incoming.map((each) => [brokerId, partitionName(each), bytesText(each.sizeBytes), "incoming", path]),
  ]);
  await session.show(brokers, [
    ...table(
      ["BROKER", "REPLICAS", "DATA", "FREE", "PATH"],
      dirs.map(({ brokerId, replicas, sizeBytes, usableBytes, failure, path }) => [
        brokerId,
        replicas.length,
        bytesText(sizeBytes),
        failure ? "failed" : bytesText(usableBytes),
        path,
      ]),
    ),
    ...(replicaRows.length > 0
      ? ["", ...table(["BROKER", "PARTITION", "SIZE", "STATE", "PATH"], replicaRows)]
      : []),
  ]);
}

export async function move(session: Session, flags: MoveFlags): Promise<void> {
  const { broker: brokerId, topic, partition, to: path } = flags;
  const admin = await session.admin();
  const name = partitionName(flags);
  const isIt = (replica: Api.ReplicaSize): boolean =>
    replica.topic === topic && replica.partition === partition;
  await admin.moveReplica({ brokerId, topic, partition, path });
  let isDone = false;
  while (flags.wait && !isDone) {
    const { brokers } = await admin.describeLogDirs({ brokerIds: [brokerId], includeReplicas: true });
    const target = brokers[0]?.dirs.find((dir) => dir.path === path);
    isDone = target?.replicas.some(isIt) === true;
    if (target?.incoming.some(isIt)) await sleep(POLL_MS);
    else if (!isDone)
      throw new CommandError(
        `The move of ${name} was cancelled or has failed. The log of broker ${brokerId} says why.`,
      );
  }
  await session.show({ brokerId, topic, partition, path, isDone }, [
    isDone
      ? `Broker ${brokerId} has ${name} in ${path}.`
      : `Broker ${brokerId} is moving ${name} to ${path}. Follow it with "millrace storage folders".`,
  ]);
}
