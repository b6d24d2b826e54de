/** The keys of tiered partitions. Numbers are padded, so that listings come in their order. */
import type { TopicId } from "@millrace/metadata";

export const TOPICS_PREFIX = "tiered/topics/";

const DIGITS = 20;
const DATA_NAME = /^(\d{20})-(\d{20})-(\d+)-(\d+)-[\da-f]{8}\.(log|txnindex|page)$/;
const MANIFEST_NAME = /^(\d{20})\.json$/;

export interface PartitionId {
  readonly topicId: TopicId;
  readonly partition: number;
}

/** What the name of a segment, its transaction index or a page says. */
export interface DataName {
  readonly baseOffset: number;
  readonly endOffset: number;
  /** Of its last batch. */
  readonly leaderEpoch: number;
  /** The number of the manifest with which its writer took the partition over. */
  readonly term: number;
}

export type DataKind = "log" | "txnindex" | "page";

const padded = (value: number): string => String(value).padStart(DIGITS, "0");
const lastNameOf = (key: string): string => key.slice(key.lastIndexOf("/") + 1);

/** Hexadecimal, because two ids may differ only by case, and so would their folders. */
function folderOf(topicId: TopicId): string {
  return Buffer.from(topicId, "base64url").toString("hex");
}

export function topicKey(topicId: TopicId): string {
  return `${TOPICS_PREFIX}${folderOf(topicId)}.json`;
}

export function parseTopicKey(key: string): TopicId | undefined {
  const hex = /^([\da-f]{32})\.json$/.exec(lastNameOf(key))?.[1];
  return hex === undefined ? undefined : Buffer.from(hex, "hex").toString("base64url");
}

export function topicPrefix(topicId: TopicId): string {
  return `tiered/partitions/${folderOf(topicId)}/`;
}

export function dataPrefix({ topicId, partition }: PartitionId): string {
  return `${topicPrefix(topicId)}${partition}/data/`;
}

export function manifestPrefix({ topicId, partition }: PartitionId): string {
  return `${topicPrefix(topicId)}${partition}/manifests/`;
}

/** Where the manifests of records that an unclean election dropped are set aside. */
export function cutPrefix({ topicId, partition }: PartitionId): string {
  return `${topicPrefix(topicId)}${partition}/cut/`;
}

export function manifestName(sequence: number): string {
  return `${padded(sequence)}.json`;
}

export function parseManifestKey(key: string): number | undefined {
  const digits = MANIFEST_NAME.exec(lastNameOf(key))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** `nonce` is four random bytes. No name is used twice, so no write or deletion that arrives late does harm. */
export function dataName({ baseOffset, endOffset, leaderEpoch, term }: DataName, nonce: Buffer): string {
  const epoch = Math.max(leaderEpoch, 0);
  return `${padded(baseOffset)}-${padded(endOffset)}-${epoch}-${term}-${nonce.toString("hex")}`;
}

export function dataKey(id: PartitionId, name: string, kind: DataKind): string {
  return `${dataPrefix(id)}${name}.${kind}`;
}

export function parseDataKey(key: string): (DataName & { name: string; kind: DataKind }) | undefined {
  const [whole, baseOffset, endOffset, leaderEpoch, term, kind] = DATA_NAME.exec(lastNameOf(key)) ?? [];
  if (whole === undefined || (kind !== "log" && kind !== "txnindex" && kind !== "page")) return undefined;
  return {
    baseOffset: Number(baseOffset),
    endOffset: Number(endOffset),
    leaderEpoch: Number(leaderEpoch),
    term: Number(term),
    name: whole.slice(0, -kind.length - 1),
    kind,
  };
}

/** Whether Millrace gives such a key to an object under a `topicPrefix`. Nothing else is ever deleted there. */
export function isPartitionKey(key: string): boolean {
  if (/\/\d+\/data\/[^/]+$/.test(key)) return parseDataKey(key) !== undefined;
  return /\/\d+\/(manifests|cut)\/[^/]+$/.test(key) && parseManifestKey(key) !== undefined;
}
