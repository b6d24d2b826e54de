import { createHash } from "node:crypto";
import {
  ClusterImage,
  type Member,
  type MetadataDelta,
  NO_CHANGES,
  NOBODY,
  OFFSETS_TOPIC,
  type PartitionState,
  type Role,
  SUPPORTED_FEATURES,
  type TopicDelta,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import type { Api, Input } from "@millrace/protocol";
import {
  type Channel,
  Channels,
  ControllerService,
  forward,
  type Route,
  serveUnary,
  type Transport,
} from "@millrace/rpc";
import { MemoryNetwork } from "@millrace/rpc/testing";
import { parseSettings, type SettingsInput } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ANONYMOUS, createCallers } from "@millrace/security";
import { Coordinator } from "../coordinator.ts";
import { coordinatorRoutes } from "../routes.ts";
import { ScriptedBroker } from "./scripted-broker.ts";
import { ScriptedLink } from "./scripted-link.ts";

export interface SendOptions {
  /** By default, the newest that names topics. */
  readonly version?: number;
  /** A coordinator's id. By default, the owner. */
  readonly to?: number;
  readonly timeoutMs?: number;
}

const LAST_WITH_TOPIC_NAMES: Readonly<Record<string, number>> = {
  OffsetCommit: 9,
  OffsetFetch: 9,
  TxnOffsetCommit: 5,
};

function member(role: Role, id: number): Member {
  return { role, id, epoch: 1, rpcAddress: `${role}:${id}`, rack: "", endpoints: [], defaults: {} };
}

export function topicIdOf(name: string): string {
  return createHash("md5").update(name).digest("base64url");
}

export function topicDelta(name: string, count: number, changes: Partial<PartitionState> = {}): TopicDelta {
  const replicas = { replicas: [1], isr: [1], leader: 1, minIsr: 1, coordinator: NOBODY };
  const emptyLists = { adding: [], removing: [], eligible: [], lastKnown: [], missing: [], offline: [] };
  const epochs = { leaderEpoch: 0, partitionEpoch: 0, uncleanEpoch: 0 };
  const state = { ...replicas, ...emptyLists, ...epochs, ...changes };
  return {
    id: topicIdOf(name),
    name,
    partitions: Array.from({ length: count }, (_, index) => ({ index, ...state })),
  };
}

/**
 * Two real coordinators around a scripted broker and controller, on a clock that the test moves. Each internal
 * topic has one partition, which coordinator 1 owns at first. The topics "orders" and "audit" have two.
 */
export class Rig {
  readonly host = testHost();
  readonly clock = this.host.clock;
  readonly image = new ClusterImage();
  readonly broker = new ScriptedBroker(this.image);
  readonly network = new MemoryNetwork(this.clock);
  readonly links: ScriptedLink[] = [];
  readonly coordinators: Coordinator[] = [];
  readonly #client = new Channels(this.network.attach(this.host, "client"));

  static async start(settings: SettingsInput = {}): Promise<Rig> {
    const rig = new Rig();
    let firstId = 0;
    const allocate = serveUnary(ControllerService.allocateProducerIds, () => {
      firstId += 1000;
      return { firstId, count: 1000 };
    });
    await rig.#listen("controller", 1, [allocate]);
    await rig.#listen("broker", 1, rig.broker.routes(rig.host));
    for (const id of [1, 2])
      await rig.#addCoordinator({ "group.initial.rebalance.delay.ms": 0, ...settings, "broker.id": id });
    const internal = [OFFSETS_TOPIC, TRANSACTIONS_TOPIC].map((name) =>
      topicDelta(name, 1, { coordinator: 1 }),
    );
    rig.publish({
      members: [member("broker", 1), member("coordinator", 1), member("coordinator", 2)],
      topics: [...internal, topicDelta("orders", 2), topicDelta("audit", 2)],
    });
    await rig.clock.advance();
    return rig;
  }

  publish(changes: Partial<MetadataDelta>): void {
    const position = { controllerEpoch: 1, sequence: this.image.position.sequence + 1 };
    const header = { position, isSnapshot: false, clusterId: "rig", controllerId: 1 };
    const delta = {
      ...header,
      ...NO_CHANGES,
      features: { finalized: SUPPORTED_FEATURES, waitingFor: [] },
      ...changes,
    };
    this.image.apply(delta);
    for (const link of this.links) link.deliver(delta);
  }

  /** Gives internal topics to the other coordinator, under a new epoch. */
  failOver(topics = [OFFSETS_TOPIC, TRANSACTIONS_TOPIC]): void {
    const moved = topics.map((name) => {
      const leaderEpoch = (this.image.partition(name, 0)?.leaderEpoch ?? 0) + 1;
      return topicDelta(name, 1, { leaderEpoch, coordinator: 3 - this.ownerOf(name) });
    });
    this.publish({ topics: moved });
  }

  ownerOf(topic: string): number {
    return this.image.partition(topic, 0)?.coordinator ?? NOBODY;
  }

  channel(coordinatorId: number): Channel {
    return this.#client.to(`coordinator:${coordinatorId}`);
  }

  /** Leaves the clock alone. */
  send<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    options: SendOptions = {},
  ): Promise<Response> {
    const isForTransactions = /ToTxn$|^EndTxn|Transactions$|^InitProducerId/.test(api.name);
    const {
      version = LAST_WITH_TOPIC_NAMES[api.name] ?? api.versions[1],
      timeoutMs = 3_600_000,
      to = this.ownerOf(isForTransactions ? TRANSACTIONS_TOPIC : OFFSETS_TOPIC),
    } = options;
    const origin = { principal: ANONYMOUS, clientAddress: "192.0.2.1", clientId: "app" };
    return forward(this.clock, this.channel(to), { api, version, request, origin, timeoutMs });
  }

  /** Moves the clock until the reply comes. */
  call<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    options: SendOptions = {},
  ): Promise<Response> {
    return this.clock.run(this.send(api, request, options));
  }

  /** Whether the promise is still unsettled after the time has passed. */
  async staysOpen(promise: Promise<unknown>, forMs: number): Promise<boolean> {
    let isOpen = true;
    void Promise.allSettled([promise]).then(() => {
      isOpen = false;
    });
    await this.clock.advance(forMs);
    return isOpen;
  }

  async #listen(hostName: string, port: number, routes: readonly Route[]): Promise<Transport> {
    const transport = this.network.attach(this.host, hostName);
    await transport.listen(hostName, port, routes);
    return transport;
  }

  async #addCoordinator(input: SettingsInput): Promise<void> {
    const { host } = this;
    const settings = parseSettings(input);
    const link = new ScriptedLink(this.network.attach(host, "coordinator"));
    const coordinator = new Coordinator(host, settings, link);
    const callers = await createCallers({ host, settings, image: link.image });
    await this.#listen(
      "coordinator",
      settings["broker.id"],
      coordinatorRoutes(host, callers, () => coordinator),
    );
    this.links.push(link);
    this.coordinators.push(coordinator);
  }
}
