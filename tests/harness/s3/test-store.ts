import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { openStore, type RetryingStore } from "@millrace/remote";
import {
  createMetrics,
  parseSettings,
  type SettingsInput,
  systemClock,
  systemRandom,
} from "@millrace/runtime";

export interface TestStore {
  readonly url: string;
  /** For a cluster. They include the URL. */
  readonly settings: Readonly<Record<string, string>>;
  /** The keys, which this process and its children have already. */
  readonly env: Readonly<Record<string, string>>;
  /** Everything under the URL, past the proxy. A cluster's objects are under its id. Close it after use. */
  open(): Promise<RetryingStore>;
  remove(): Promise<void>;
}

export function openTestStore(settings: SettingsInput): Promise<RetryingStore> {
  const host = { clock: systemClock, random: systemRandom, metrics: createMetrics() };
  return openStore({ url: String(settings["remote.storage.url"]), settings: parseSettings(settings), host });
}

export async function newFolderStore(): Promise<TestStore & { readonly folder: string }> {
  const folder = await mkdtemp(join(tmpdir(), "millrace-store-"));
  const url = pathToFileURL(folder).href;
  const settings = { "remote.storage.url": url };
  return {
    folder,
    url,
    settings,
    env: {},
    async open() {
      const store = await openTestStore(settings);
      await store.prepare();
      return store;
    },
    remove: () => rm(folder, { recursive: true, force: true }),
  };
}
