import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Host, OperatingFault, quoted, type Settings, storeUrl } from "@millrace/runtime";
import type { Backend } from "./backend.ts";
import { claimStore, findOwner, type OwnedStore } from "./cluster-store.ts";
import { FolderBackend } from "./folder-backend.ts";
import type { ObjectStore } from "./object-store.ts";
import type { StoreHost } from "./requester.ts";
import { RetryingStore } from "./retrying-store.ts";

export interface StoreOptions {
  readonly url: string;
  /** Those that start with remote.storage apply, except the URL. */
  readonly settings: Settings;
  readonly host: StoreHost;
}

/** A broker's store, or undefined if the settings name none. See `claimStore`. */
export async function openClusterStore(options: {
  settings: Settings;
  host: Host;
  clusterId: string;
  mustBeClaimed?: boolean;
}): Promise<ObjectStore | undefined> {
  const { settings, host, clusterId, mustBeClaimed } = options;
  const { "remote.storage.url": url, "remote.log.storage.system.enable": isEnabled } = settings;
  if (isEnabled === true && url === undefined)
    host.logger.warn(
      "remote.log.storage.system.enable is true, but no topic is tiered until remote.storage.url is set",
    );
  if (url === undefined) return undefined;
  if (isEnabled === false)
    host.logger.warn("remote.log.storage.system.enable=false is ignored, because remote.storage.url is set");
  const store = await openStore({ url, settings, host });
  const uploadExpiryMs = settings["remote.storage.upload.expiry.ms"];
  return claimStore(store, { host, clusterId, uploadExpiryMs, mustBeClaimed });
}

/** For reading what some cluster has written, as a restore does. */
export async function openOwnedStore(options: StoreOptions): Promise<OwnedStore> {
  const store = await openStore(options);
  return findOwner(store).catch((error: unknown) => {
    store.close();
    throw error;
  });
}

/** Everything under the URL, whoever owns it. It sends no request. */
export async function openStore({ url, settings, host }: StoreOptions): Promise<RetryingStore> {
  if (storeUrl.parse(url) === undefined)
    throw new OperatingFault(`${quoted(url)} does not name a store. It must be ${storeUrl.allowed}.`);
  return new RetryingStore(
    await backendFor(url, settings),
    host,
    settings["remote.storage.request.timeout.ms"],
  );
}

async function backendFor(url: string, settings: Settings): Promise<Backend> {
  if (url.startsWith("file:")) return new FolderBackend(resolve(fileURLToPath(url)));
  if (
    settings["remote.storage.s3.sse"] === "AES256" &&
    settings["remote.storage.s3.sse.kms.key.id"] !== undefined
  )
    throw new OperatingFault(
      "remote.storage.s3.sse.kms.key.id needs remote.storage.s3.sse=aws:kms, but that is AES256.",
    );
  const [bucket = "", ...names] = url.slice("s3://".length).split("/").filter(Boolean);
  const { openS3Backend } = await import("./s3-backend.ts");
  return openS3Backend({ bucket, prefix: names.map((name) => `${name}/`).join("") }, settings);
}
