import type { BrokerId } from "@millrace/metadata";
import type { Receiver, ReplicateRequest, ReplicateResponse, Sender } from "@millrace/rpc";
import { ChunkReader } from "./chunk-reader.ts";
import type { ReplicationContext } from "./context.ts";
import { Feed, type FeedSources } from "./feed.ts";
import { Throttle } from "./throttle.ts";

/** The streams of every broker that follows this one. Each has one: a new one ends the last. */
export class Feeds {
  readonly #context: ReplicationContext;
  readonly #sources: FeedSources;
  readonly #feeds = new Map<BrokerId, Feed>();

  constructor(context: ReplicationContext, leaderOf: FeedSources["leaderOf"]) {
    this.#context = context;
    const rate = (): number | undefined => context.settings()["leader.replication.throttled.rate"];
    this.#sources = { leaderOf, reader: new ChunkReader(), throttle: new Throttle(context.host.clock, rate) };
  }

  accept(sender: Sender<ReplicateResponse>): Receiver<ReplicateRequest> {
    let feed: Feed | undefined;
    return {
      onMessage: (request) => {
        if (feed === undefined) {
          const { brokerId, brokerEpoch } = request;
          this.#feeds.get(brokerId)?.close();
          feed = new Feed(this.#context, this.#sources, sender, { brokerId, brokerEpoch });
          this.#feeds.set(brokerId, feed);
        }
        feed.receive(request);
      },
      onEnd: () => feed?.close(),
    };
  }

  /** This broker has begun to lead the partition, or its replicas changed. */
  offer(key: string): void {
    for (const feed of this.#feeds.values()) feed.offer(key);
  }

  close(): void {
    for (const feed of this.#feeds.values()) feed.close();
    this.#feeds.clear();
  }
}
