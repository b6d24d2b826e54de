import { QueueEvents } from "./queue.ts";

export const PLAIN = "plain";
export const ATOMIC = "atomic";

/** The versions of the transaction protocol. Each has a producer of its own, and both write to the atomic topic. */
export const TRANSACTION_VERSIONS = [1, 2] as const;
const FIRST_OF_VERSION_1 = 1_000_000_000;

export function versionOf(transaction: number): number {
  return transaction < FIRST_OF_VERSION_1 ? 2 : 1;
}

/** A record and where it was seen. Ids count up in the order of writing. On the atomic topic, the id is the transaction's. */
export interface SeenRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** NaN if the record's bytes are not those that were written. */
  readonly id: number;
}

/** The partition, and on the atomic topic the producer too. A stream's ids are in order. */
export function streamOf({ topic, partition, id }: Omit<SeenRecord, "offset">): string {
  return topic === ATOMIC ? `${topic}-${partition} v${versionOf(id)}` : `${topic}-${partition}`;
}

export interface FetchedOffset {
  readonly partition: number;
  /** The highest commit that had been acknowledged before the question. */
  readonly committed: number;
  readonly fetched: number;
}

/**
 * A member was a partition's owner from when it gained it until it sent a commit that was accepted. One that the group
 * has dropped may believe so for longer, but cannot commit. The times count the events of all members.
 */
export interface OwnedSpan {
  readonly group: string;
  readonly partition: number;
  readonly protocol: string;
  readonly gainedAt: number;
  readonly committedAt: number;
}

/** What the clients were told. Each line that they print begins with the name of one of these fields. */
export class History {
  readonly partitions: number;
  readonly acked: SeenRecord[] = [];
  /** While the faults went on. */
  readonly read: SeenRecord[] = [];
  /** By a new read_committed consumer, after the last fault. */
  readonly stored: SeenRecord[] = [];
  readonly offset: FetchedOffset[] = [];
  /** By when they began, each to its latest commit. */
  readonly owned = new Map<number, OwnedSpan>();
  /** Transactions whose commit was asked for. No other may be seen. */
  readonly committing = new Set<number>();
  readonly committed = new Set<number>();
  /** Errors that a producer's retries did not hide. */
  readonly refused: string[] = [];
  /** By version, the offset that the transactions left in their group, and their producer's last epoch. */
  readonly position = new Map<number, { readonly offset: number; readonly epoch: number }>();
  readonly queue: QueueEvents;
  readonly #newestWriteMs = new Map<string, number>();

  constructor(partitions: number) {
    this.partitions = partitions;
    this.queue = new QueueEvents(partitions);
    for (const [kind, topic, id] of [
      ["acked", PLAIN, 0],
      ["read", PLAIN, 0],
      ["read", ATOMIC, 0],
      ["read", ATOMIC, FIRST_OF_VERSION_1],
    ] as const) {
      for (let partition = 0; partition < partitions; partition++)
        this.#newestWriteMs.set(`${kind} ${streamOf({ topic, partition, id })}`, 0);
    }
  }

  add(lines: string): void {
    for (const line of lines.split("\n")) if (line !== "") this.#addLine(line.split(" "));
  }

  /** The writers and readers that have got through nothing written since then. */
  stalledSince(sinceMs: number): string[] {
    return [...this.#newestWriteMs].filter(([, writtenMs]) => writtenMs < sinceMs).map(([stream]) => stream);
  }

  #addLine([kind, ...words]: readonly string[]): void {
    const [first = Number.NaN, second = Number.NaN, third = Number.NaN] = words.map(Number);
    if (kind === "acked" || kind === "read" || kind === "stored") this.#addSighting(kind, words);
    else if (kind === "committing" || kind === "committed") this[kind].add(first);
    else if (kind === "offset") this.offset.push({ partition: first, committed: second, fetched: third });
    else if (kind === "owned") {
      const [group = "", protocol = ""] = words.slice(3);
      this.owned.set(second, { group, protocol, partition: first, gainedAt: second, committedAt: third });
    } else if (kind === "position") this.position.set(first, { offset: second, epoch: third });
    else if (kind === "queue") this.queue.add(words);
    else if (kind === "refused") this.refused.push(words.join(" "));
    else throw new Error(`The clients printed an unknown line: ${kind} ${words.join(" ")}`);
  }

  #addSighting(
    kind: "acked" | "read" | "stored",
    [topic = "", partition, offset, id, writtenMs]: readonly string[],
  ): void {
    const seenRecord = { topic, partition: Number(partition), offset: Number(offset), id: Number(id) };
    this[kind].push(seenRecord);
    if (kind !== "stored") this.#newestWriteMs.set(`${kind} ${streamOf(seenRecord)}`, Number(writtenMs));
  }
}
