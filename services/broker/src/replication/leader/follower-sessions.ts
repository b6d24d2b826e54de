import type { BrokerId } from "@millrace/metadata";
import type { Receiver, ReplicateRequest, ReplicateResponse, Sender } from "@millrace/rpc";
import { Throttle } from "@millrace/runtime";
import type { ReplicationContext } from "../base/context.ts";
import { ChunkReader } from "./chunk-reader.ts";
import { FollowerSession, type SessionResources } from "./follower-session.ts";

/** The sessions of the brokers that follow this one. A broker's new session closes its previous one. */
export class FollowerSessions {
  readonly #context: ReplicationContext;
  readonly #resources: SessionResources;
  readonly #sessions = new Map<BrokerId, FollowerSession>();

  constructor(context: ReplicationContext, leaderOf: SessionResources["leaderOf"]) {
    this.#context = context;
    const rate = (): number | undefined => context.settings()["leader.replication.throttled.rate"];
    this.#resources = {
      leaderOf,
      reader: new ChunkReader(),
      throttle: new Throttle(context.host.clock, rate),
    };
  }

  accept(sender: Sender<ReplicateResponse>): Receiver<ReplicateRequest> {
    let session: FollowerSession | undefined;
    return {
      onMessage: (request) => {
        if (session === undefined) {
          const { brokerId, brokerEpoch, servesConsumers } = request;
          this.#sessions.get(brokerId)?.close();
          session = new FollowerSession(this.#context, this.#resources, sender, {
            brokerId,
            brokerEpoch,
            servesConsumers,
          });
          this.#sessions.set(brokerId, session);
        }
        session.receive(request);
      },
      onEnd: () => session?.close(),
    };
  }

  /** This broker has begun to lead the partition, or its replicas changed. */
  maybeAttach(key: string): void {
    for (const session of this.#sessions.values()) session.maybeAttach(key);
  }

  close(): void {
    for (const session of this.#sessions.values()) session.close();
    this.#sessions.clear();
  }
}
