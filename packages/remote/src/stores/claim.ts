import type { Random } from "@millrace/runtime";
import type { ObjectStore, PutOptions } from "./object-store.ts";
import type { RetryingStore } from "./retrying-store.ts";
import { isStoreError, MissingFolderError, StoreError } from "./store-error.ts";

/** Names the one cluster that may write under the prefix. */
export const CLAIM_KEY = "millrace-cluster.json";
const CLAIM_VERSION = 1;

export interface Claim {
  readonly clusterId: string;
  /** Of the object. */
  readonly version: string;
}

export async function readClaim(store: ObjectStore): Promise<Claim | undefined> {
  const found = await store.get(CLAIM_KEY);
  if (found === undefined) return undefined;
  const { version, clusterId } = parse(found.bytes);
  if (version === CLAIM_VERSION && typeof clusterId === "string" && clusterId !== "")
    return { clusterId, version: found.version };
  const problem =
    typeof version === "number" && version > CLAIM_VERSION
      ? `has the format ${version}. Use the newer Millrace that wrote it`
      : "does not name a cluster. Remove it if the prefix is this cluster's, or choose another prefix";
  throw new StoreError("damaged", `${store.url}/${CLAIM_KEY} ${problem}.`);
}

/** For a broker whose records have been uploaded. It creates nothing in a store that no cluster has claimed. */
export async function prepareClaimed(store: RetryingStore, clusterId: string): Promise<void> {
  const claim = await readClaim(store).catch((error: unknown) =>
    error instanceof MissingFolderError ? undefined : Promise.reject(error),
  );
  if (claim !== undefined) return store.prepare();
  const text = JSON.stringify({ version: CLAIM_VERSION, clusterId });
  throw new StoreError(
    "unavailable",
    `${store.url} has no ${CLAIM_KEY}, so it is not the store that this broker's records were uploaded to. Mount it, or correct remote.storage.url. If that store is lost for good, create ${CLAIM_KEY} here with the text ${text}, and give up its records with DeleteRecords.`,
  );
}

/** Resolves once the prefix is this cluster's: to true if it was nobody's before. It writes nothing to another's. */
export async function claimPrefix(
  store: RetryingStore,
  clusterId: string,
  random: Random,
  mustBeClaimed: boolean,
): Promise<boolean> {
  // The nonce keeps any two writes apart, so that none passes for the retry of another.
  const write = (options: PutOptions): Promise<boolean> => {
    const claim = { version: CLAIM_VERSION, clusterId, nonce: random.bytes(12).toString("hex") };
    return store.put(CLAIM_KEY, Buffer.from(`${JSON.stringify(claim)}\n`), options).then(
      () => true,
      (error: unknown) => (isStoreError(error, "conflict") ? false : Promise.reject(error)),
    );
  };
  await (mustBeClaimed ? prepareClaimed(store, clusterId) : store.prepare());
  const isNew = !mustBeClaimed && (await readClaim(store)) === undefined && (await write({ ifAbsent: true }));
  const claim = await readClaim(store);
  if (claim === undefined)
    throw new StoreError("unavailable", `${store.url}/${CLAIM_KEY} was removed while it was read.`);
  if (claim.clusterId !== clusterId) {
    throw new StoreError(
      "claimed",
      `${store.url} belongs to the cluster ${claim.clusterId}, and this is the cluster ${clusterId}. Give this one a prefix of its own. To bring the other's data here, then run millrace restore --from ${store.url}.`,
    );
  }
  if (store.needsProbe) await probeConditions(store, claim, write);
  return isNew;
}

/** It rewrites the cluster's own claim, which does no harm on a server that ignores the conditions. */
async function probeConditions(
  store: ObjectStore,
  claim: Claim,
  write: (options: PutOptions) => Promise<boolean>,
): Promise<void> {
  const refuse = (problem: string): StoreError =>
    new StoreError(
      "misconfigured",
      `${store.url}: the server ${problem}, so a deposed leader could overwrite its successor's work. Use a server that has conditional writes.`,
    );
  if (await write({ ifAbsent: true })) throw refuse("ignores If-None-Match");
  // Another broker's probe may come between, and then that one has shown that a match succeeds.
  if (!(await write({ ifVersion: claim.version })) && (await readClaim(store))?.version === claim.version)
    throw refuse("refuses an If-Match that holds");
  if (await write({ ifVersion: claim.version })) throw refuse("ignores If-Match");
}

function parse(bytes: Buffer): { version?: unknown; clusterId?: unknown } {
  try {
    return JSON.parse(bytes.toString()) ?? {};
  } catch {
    return {};
  }
}
