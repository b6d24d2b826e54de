import type { BrokerOptions } from "@millrace/broker";
import { startBackups } from "@millrace/broker/backups";
import { type LayoutSizes, type ObjectStore, RemoteLogManager } from "@millrace/remote";
import type { MemoryBucket } from "@millrace/remote/testing";
import type { Clock, Host } from "@millrace/runtime";

/** So small that a few dozen records fill blocks, segments and pages. */
const SIZES: LayoutSizes = { blockBytes: 300, segmentBytes: 700, segmentsPerPage: 3 };
const REQUEST_TIMEOUT_MS = 2000;

/** A process that is paused gets its replies only when it wakes, and a dead one never does. */
function onClockOf(clock: Clock, store: ObjectStore): ObjectStore {
  const turn = (): Promise<void> => new Promise((resolve) => clock.soon(resolve));
  async function* listed<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
    const all: Item[] = [];
    try {
      for await (const item of items) all.push(item);
    } finally {
      await turn();
    }
    yield* all;
  }
  return {
    url: store.url,
    get: (...args) => store.get(...args).finally(turn),
    getRange: (...args) => store.getRange(...args).finally(turn),
    head: (...args) => store.head(...args).finally(turn),
    put: (...args) => store.put(...args).finally(turn),
    delete: (...args) => store.delete(...args).finally(turn),
    list: (...args) => listed(store.list(...args)),
    listFolders: (...args) => listed(store.listFolders(...args)),
    close: () => store.close(),
  };
}

export function remoteOpener(bucket: MemoryBucket, host: Host): BrokerOptions["openRemote"] {
  return async () => ({
    store: onClockOf(host.clock, bucket.open(host, REQUEST_TIMEOUT_MS)),
    startTiering: (options) => new RemoteLogManager({ ...options, sizes: SIZES }),
    startBackups,
  });
}
