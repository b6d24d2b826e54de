import type { BrokerId } from "@millrace/metadata";
import type { Clock } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import type { TopicPartition } from "../messages/types.ts";

const LEADERS_ONLY_MS = 30_000;

export interface RoutedPartition extends TopicPartition {
  /** The follower that the leader named for this reader. */
  readReplica?: BrokerId | undefined;
}

/** Decides which replica this gateway reads a partition from (KIP-392). */
export class ReadReplicas {
  readonly #clock: Clock;
  readonly #rack: string;
  #leadersOnlyUntilMs = Number.NEGATIVE_INFINITY;

  constructor(clock: Clock, rack: string) {
    this.#clock = clock;
    this.#rack = rack;
  }

  /** What a fetch names as its rack. With none, the leader serves it. */
  get rackId(): string {
    return this.#clock.monotonicMs() < this.#leadersOnlyUntilMs ? "" : this.#rack;
  }

  /** Forgets a follower that is no longer of use. -1 when the partition has no leader. */
  brokerFor({ image }: KafkaClient, reader: RoutedPartition): BrokerId {
    const state = image.partition(reader.topic, reader.partition);
    const { readReplica } = reader;
    if (readReplica !== undefined) {
      const isInSync = state?.isr.includes(readReplica) && state.leader !== readReplica;
      if (!isInSync || this.rackId === "") reader.readReplica = undefined;
    }
    return reader.readReplica ?? state?.leader ?? -1;
  }

  /** Its leaders may still reach it, and would go on naming it for as long as they are told the rack. */
  onFollowerUnreachable(): void {
    this.#leadersOnlyUntilMs = this.#clock.monotonicMs() + LEADERS_ONLY_MS;
  }
}
