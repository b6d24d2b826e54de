import { errorName, ZERO_UUID } from "@millrace/protocol";
import { Batch, batchPositions, readBatch } from "@millrace/records";

export type Plain = string | number | boolean | null | { readonly [field: string]: Plain };

const MEMBER_ID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const HOUR_MS = 3_600_000;

/** Each server makes these up. Each is named for where it first appears, so sameness is still compared. */
const IDS = new Set(["topicId", "clusterId", "producerId", "sessionId", "logDir"]);
const NO_ID: readonly unknown[] = [ZERO_UUID, null, "", -1];
/** Only whether these are set is compared. Kafka names a random broker as its controller. */
const MEASURES = new Set(["port", "controllerId", "totalBytes", "usableBytes"]);
/** In these lists the position is the meaning. Kafka fills most others in the order of a hash table. */
const ORDERED = new Set(["abortedTransactions", "synonyms", "filterResults", "recordErrors"]);
/** Fields that tell an entry from its neighbours. */
const KEYS = [
  "name",
  "topic",
  "key",
  "user",
  "groupId",
  "transactionalId",
  "resourceType",
  "resourceName",
  "patternType",
  "principal",
  "host",
  "operation",
  "permissionType",
  "partitionIndex",
  "partitionId",
  "partition",
  "index",
  "apiKey",
  "nodeId",
  "brokerId",
  "memberId",
  "entityType",
  "entityName",
  "mechanism",
  "topicId",
  "producerId",
];

function describeBatch(records: Buffer, at: number): unknown {
  const isControl = Batch.isControl(records, at);
  return {
    baseOffset: Batch.baseOffset(records, at),
    lastOffset: Batch.lastOffset(records, at),
    leaderEpoch: Batch.partitionLeaderEpoch(records, at),
    attributes: Batch.attributes(records, at),
    maxTimestamp: Batch.exactMaxTimestamp(records, at),
    writer: { producerId: Batch.producerId(records, at), epoch: Batch.producerEpoch(records, at) },
    baseSequence: Batch.baseSequence(records, at),
    hasValidCrc: Batch.hasValidCrc(records, at),
    // A marker's value holds the coordinator's epoch, which each server counts in its own way.
    contents: readBatch(records, at).map((record) => (isControl ? { ...record, value: null } : record)),
  };
}

/** Takes out of one server's replies what cannot be the same on another, and keys each list by its entries. */
export class Normaliser {
  readonly #names = new Map<string, string>();
  #replies = 0;
  #idsInReply = 0;

  next(reply: unknown): Plain {
    this.#replies++;
    this.#idsInReply = 0;
    return this.#plain(reply);
  }

  #plain(value: unknown, field = ""): Plain {
    // Where Kafka has no error, some of its replies give the code's name as the message.
    if (/errorMessage$/i.test(field)) return value && value !== "NONE" ? "a message" : null;
    if (field === "documentation") return value ? "a description" : null;
    if (IDS.has(field))
      return NO_ID.includes(value) || (field === "sessionId" && value === 0)
        ? String(value)
        : this.#numbered(field, value);
    if (Buffer.isBuffer(value)) return field === "records" ? this.#batches(value) : value.toString("hex");
    if (Array.isArray(value)) return this.#list(value, field);
    if (typeof value === "number") return plainNumber(value, field);
    if (typeof value === "string") return value.replace(MEMBER_ID, (id) => this.#numbered("member", id));
    if (typeof value === "bigint") return String(value);
    if (typeof value === "boolean") return value;
    if (typeof value !== "object" || value === null) return null;
    // Beside an error, a producer id of 0 is a blank and names nobody.
    const isBlank = (name: string, inner: unknown): boolean =>
      name === "producerId" && inner === 0 && "errorCode" in value && value.errorCode !== 0;
    return Object.fromEntries(
      Object.entries(value).map(([name, inner]) => [
        name,
        isBlank(name, inner) ? 0 : this.#plain(inner, name),
      ]),
    );
  }

  #batches(records: Buffer): Plain {
    return Object.fromEntries(
      [...batchPositions(records)].map((at, index) => [
        `[${index}]`,
        this.#plain(describeBatch(records, at)),
      ]),
    );
  }

  #list(items: readonly unknown[], field: string): Plain {
    if (items.some((item) => typeof item !== "object"))
      return (field === "replicaNodes" || field === "replicas" ? items : items.toSorted()).join();
    const entries = new Map<string, Plain>();
    for (const [index, item] of items.toSorted(ORDERED.has(field) ? () => 0 : byName).entries()) {
      const entry = this.#plain(item);
      let key = `[${(ORDERED.has(field) ? undefined : keyOf(entry)) ?? index}]`;
      while (entries.has(key)) key += "+";
      entries.set(key, entry);
    }
    return Object.fromEntries(entries);
  }

  #numbered(kind: string, id: unknown): string {
    const name = this.#names.get(`${kind} ${id}`) ?? `#${this.#replies}.${++this.#idsInReply}`;
    this.#names.set(`${kind} ${id}`, name);
    return name;
  }
}

function plainNumber(value: number, field: string): Plain {
  if (/errorCode$/i.test(field)) return errorName(value);
  if (MEASURES.has(field) && value > 0) return "set";
  return /time/i.test(field) && Math.abs(value - Date.now()) < HOUR_MS ? "now" : value;
}

/** Ids are numbered in this order, which must not depend on the server's. */
function byName(a: unknown, b: unknown): number {
  const nameOf = (item: unknown): string => {
    const { name, topic, transactionalId, lastSequence } = item as Record<string, unknown>;
    return String(name ?? topic ?? transactionalId ?? lastSequence);
  };
  return nameOf(a).localeCompare(nameOf(b));
}

function keyOf(entry: Plain): string | undefined {
  if (typeof entry !== "object" || entry === null) return undefined;
  if (typeof entry.entity === "object")
    return Object.keys(entry.entity ?? {})
      .sort()
      .join("");
  if (typeof entry.user === "string") return entry.user;
  if ("offset" in entry && "headers" in entry) return undefined;
  const parts = KEYS.filter((key) => key in entry && entry[key] !== "" && entry[key] !== null);
  const isNamed = parts.some(
    (key) => key === "name" || key === "key" || key === "transactionalId" || key === "topic",
  );
  return parts.length === 0
    ? undefined
    : parts
        .slice(0, isNamed ? 1 : undefined)
        .map((key) => String(entry[key]).slice(0, 40))
        .join(" ");
}
