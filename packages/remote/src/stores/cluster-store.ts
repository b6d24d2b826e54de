import { errorMessage, every, type Host, unlessAborted } from "@millrace/runtime";
import { CLAIM_KEY, claimPrefix, prepareClaimed, readClaim } from "./claim.ts";
import type { ObjectStore } from "./object-store.ts";
import type { RetryingStore } from "./retrying-store.ts";
import { ScopedStore } from "./scoped-store.ts";
import { isStoreError, StoreError } from "./store-error.ts";

export interface ClusterStoreOptions {
  readonly host: Host;
  readonly clusterId: string;
  readonly uploadExpiryMs: number;
  /** The cluster is known to have used its store, so one with no claim is another, and counts as unavailable. */
  readonly mustBeClaimed?: boolean | undefined;
}

export interface OwnedStore {
  readonly clusterId: string;
  /** It has the keys that the cluster's brokers see, and refuses every change. */
  readonly store: ObjectStore;
}

const START_WAIT_MS = 3000;
const SWEEPS_PER_EXPIRY = 4;
/** Kafka's form of a cluster's id. */
const CLUSTER_ID = /^[\w-]{22}$/;

/** All that a cluster writes or deletes lies under its id, so it cannot touch what others keep beside it. */
const prefixOf = (clusterId: string): string => `${encodeURIComponent(clusterId)}/`;

/** Callers share one try. After a failure the next caller tries again, and after a success nobody does. */
function onceSuccessful(work: () => Promise<void>): () => Promise<void> {
  let trying: Promise<void> | undefined;
  return () => {
    trying ??= work().catch((error: unknown) => {
      trying = undefined;
      throw error;
    });
    return trying;
  };
}

/**
 * A cluster's own part of a store. It rejects, and closes the store, if the settings are wrong or the prefix is
 * another cluster's. If the store is only down or slow, it resolves, and the first change claims the prefix.
 */
export async function claimStore(store: RetryingStore, options: ClusterStoreOptions): Promise<ObjectStore> {
  const { host, clusterId, uploadExpiryMs, mustBeClaimed = false } = options;
  const { clock, logger } = host;
  const prefix = prefixOf(clusterId);
  let isClosed = false;
  const claimed = onceSuccessful(async () => {
    if (await claimPrefix(store, clusterId, host.random, mustBeClaimed))
      logger.info({ url: store.url }, "claimed the remote store for this cluster");
  });
  // Reads do not wait for `claimed`, whose probe fails while the server refuses writes.
  const found = onceSuccessful(() => prepareClaimed(store, clusterId));
  const warn = (message: string, error: unknown): void => {
    if (!isClosed) logger.warn({ reason: errorMessage(error) }, message);
  };

  const firstTry = claimed();
  const refusal = await new Promise<unknown>((resolve) => {
    const timer = clock.after(START_WAIT_MS, () => resolve(undefined));
    void firstTry.then(resolve, resolve).finally(() => timer.cancel());
  });
  if (refusal !== undefined && !isStoreError(refusal, "unavailable")) {
    store.close();
    throw isStoreError(refusal)
      ? new StoreError(refusal.kind, `remote.storage.url: ${refusal.message}`, { cause: refusal })
      : refusal;
  }
  firstTry.catch((error: unknown) => warn("cannot use the remote store yet", error));

  let isSweeping = false;
  const sweep = async (): Promise<void> => {
    if (isSweeping) return;
    isSweeping = true;
    try {
      await claimed();
      const count = await store.abortUploads(prefix, clock.nowMs() - uploadExpiryMs);
      if (count > 0) logger.info({ count }, "aborted abandoned uploads to the remote store");
    } catch (error) {
      warn("cannot look for abandoned uploads", error);
    }
    isSweeping = false;
  };
  const sweeper = every(clock, () => uploadExpiryMs / SWEEPS_PER_EXPIRY, sweep);

  return new ScopedStore(store, {
    prefix,
    beforeRead: mustBeClaimed ? (signal) => unlessAborted(found(), signal) : undefined,
    beforeChange: (signal) => unlessAborted(claimed(), signal),
    onClose() {
      isClosed = true;
      sweeper.cancel();
    },
  });
}

/** The part of a store that its owner wrote. The URL may also end in the id of a cluster that has lost its claim. */
export async function findOwner(store: ObjectStore): Promise<OwnedStore> {
  const readOnly = (prefix: string): ObjectStore =>
    new ScopedStore(store, {
      prefix,
      beforeChange: () =>
        Promise.reject(new StoreError("claimed", `${store.url} was opened only to be read.`)),
    });
  const claim = await readClaim(store);
  if (claim !== undefined) return { clusterId: claim.clusterId, store: readOnly(prefixOf(claim.clusterId)) };

  const lastName = store.url.slice(store.url.lastIndexOf("/") + 1);
  if (CLUSTER_ID.test(lastName))
    for await (const _ of store.listFolders("")) return { clusterId: lastName, store: readOnly("") };
  throw new StoreError(
    "missing",
    `${store.url} has no ${CLAIM_KEY}, so it is no cluster's store. Give the cluster's remote.storage.url.`,
  );
}
