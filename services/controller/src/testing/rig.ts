import { joinCluster, type Membership } from "@millrace/membership";
import type {
  ClusterImage,
  MetadataDelta,
  PartitionState,
  ReplicaSet,
  Role,
  Topic,
} from "@millrace/metadata";
import { type Api, type CreatableTopic, CreateTopics, decodeResponse, type Input } from "@millrace/protocol";
import {
  BrokerService,
  buildEnvelope,
  ControllerService,
  EnvelopeService,
  type Hello,
  serveUnary,
  type Unary,
} from "@millrace/rpc";
import { MemoryNetwork, type MemoryTransport } from "@millrace/rpc/testing";
import { invariant, parseSettings, type SettingsInput } from "@millrace/runtime";
import { ManualClock, type TestHost, testHost } from "@millrace/runtime/testing";
import { type MemoryClient, MemoryStore, type Session } from "@millrace/zookeeper";
import { type Controller, startController } from "../start.ts";

export const SESSION_TIMEOUT_MS = 6000;
/** Long enough for any request and reply that waits on no timeout. */
const QUIESCE_MS = 700;

export interface Node {
  readonly host: TestHost;
  readonly hostName: string;
  readonly transport: MemoryTransport;
  readonly store: MemoryClient;
  /** As SIGKILL does: its port refuses, and its session lingers. */
  kill(): void;
}

export interface MemberOptions {
  readonly rack?: string;
  readonly defaults?: Record<string, string>;
  /** By default it holds every replica in the cluster, whole, and stopped cleanly. */
  readonly report?: Partial<Omit<Hello, "role" | "id" | "epoch">>;
  /** The last epoch and end offset of each of its logs. */
  readonly logEnd?: readonly [number, number];
}

export interface FakeMember extends Node, Membership {
  readonly deltas: MetadataDelta[];
  readonly id: number;
}

/** Real controllers on a simulated clock, network and store, with members that do only what a test says. */
export class Rig {
  readonly clock = new ManualClock();
  readonly network = new MemoryNetwork(this.clock);
  readonly store = new MemoryStore(this.clock);
  readonly controllers = new Map<number, Node & { service: Controller }>();
  readonly #members = new Map<string, FakeMember>();
  readonly #settings: SettingsInput;
  #nodeCount = 0;

  static async start(brokerCount: number, settings: SettingsInput = {}): Promise<Rig> {
    const rig = new Rig(settings);
    await rig.addController(1);
    await rig.join("gateway", 1);
    for (let id = 1; id <= brokerCount; id++) await rig.join("broker", id);
    return rig;
  }

  constructor(settings: SettingsInput = {}) {
    this.#settings = {
      "offsets.topic.num.partitions": 6,
      "transaction.state.log.num.partitions": 3,
      ...settings,
    };
  }

  /** What a member has been told. */
  get image(): ClusterImage {
    return this.member("gateway", 1).link.image;
  }

  member(role: Role, id: number): FakeMember {
    const member = this.#members.get(`${role} ${id}`);
    invariant(member, `${role} ${id} has joined`);
    return member;
  }

  controller(id: number): Node & { service: Controller } {
    const controller = this.controllers.get(id);
    invariant(controller, `controller ${id} has started`);
    return controller;
  }

  topic(name: string): Topic {
    const topic = this.image.topics.get(name);
    invariant(topic, `${name} exists`);
    return topic;
  }

  broker(id: number): FakeMember {
    return this.member("broker", id);
  }

  partition(topic: string, index = 0): PartitionState {
    const partition = this.image.partition(topic, index);
    invariant(partition, `${topic}-${index} exists`);
    return partition;
  }

  replicaSet(topic: string): ReplicaSet {
    const found = this.topic(topic);
    return { topicId: found.id, partitions: found.partitions.map(({ index }) => index) };
  }

  quiesce(): Promise<void> {
    return this.clock.advance(QUIESCE_MS);
  }

  async addController(id: number, settings: SettingsInput = {}): Promise<void> {
    const node = this.#node(`controller-${id}`);
    const parsed = parseSettings({
      ...this.#settings,
      ...settings,
      "broker.id": id,
      "rpc.host": node.hostName,
    });
    const service = await this.clock.run(startController({ ...node, settings: parsed }));
    this.controllers.set(id, { ...node, service });
    await this.quiesce();
  }

  /** Kills the active controller, and starts it again with nothing but what is stored. */
  async failOver(): Promise<void> {
    const id = this.image.controllerId;
    this.controllers.get(id)?.kill();
    await this.addController(id);
    await this.quiesce();
  }

  async join(role: Role, id: number, options: MemberOptions = {}): Promise<FakeMember> {
    const member = await this.startMember(role, id, options);
    await this.clock.run(member.admitted);
    await this.clock.advance(10);
    return member;
  }

  /** Does not wait for it to be admitted. */
  async startMember(role: Role, id: number, options: MemberOptions = {}): Promise<FakeMember> {
    const { rack = "", defaults = {}, logEnd: [lastEpoch, endOffset] = [0, 0] } = options;
    const node = this.#node(`${role}-${id}`);
    const describeLogEnds = serveUnary(BrokerService.describeLogEnds, ({ replicas }) => ({
      brokerEpoch: membership.link.epoch,
      ends: replicas.flatMap(({ topicId, partitions }) =>
        partitions.map((partition) => ({ topicId, partition, lastEpoch, endOffset })),
      ),
    }));
    const { port } = await node.transport.listen("", 0, [describeLogEnds]);
    const intact =
      this.#members.size === 0 ? [] : [...this.image.topics.keys()].map((name) => this.replicaSet(name));
    const membership: Membership = joinCluster({
      ...node,
      member: { role, id, rpcAddress: `${node.hostName}:${port}`, rack, defaults, endpoints: [] },
      report: () => ({ restartedUncleanly: false, intact, damaged: [], offline: [], ...options.report }),
    });
    const member: FakeMember = { ...node, ...membership, id, deltas: [] };
    membership.link.onDelta((delta) => member.deltas.push(delta));
    this.#members.set(`${role} ${id}`, member);
    return member;
  }

  /** One after another, so that the controller sees them go in this order. */
  async kill(...brokerIds: number[]): Promise<void> {
    for (const id of brokerIds) {
      this.broker(id).kill();
      await this.clock.advance(10);
    }
  }

  async call<Request, Response>(method: Unary<Request, Response>, request: Request): Promise<Response> {
    const response = await this.clock.run(
      this.member("gateway", 1).link.callController(method, request, 30_000),
    );
    await this.clock.advance(1);
    return response;
  }

  /** Sends a Kafka request at its newest version. With no principal, it is allowed everything. */
  async admin<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    principal = "",
  ): Promise<Response> {
    const [, version] = api.versions;
    const origin = { principal, clientAddress: "127.0.0.1", clientId: "test" };
    const { body } = await this.call(
      EnvelopeService.forward,
      buildEnvelope(this.clock, { api, version, request, origin, timeoutMs: 30_000 }),
    );
    return decodeResponse(api, version, body);
  }

  /** Creates a topic with one partition for each list of replicas. */
  async create(name: string, replicas: number[][], config: Record<string, string> = {}): Promise<void> {
    const assignments = replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
    const configs = Object.entries(config).map(([key, value]) => ({ name: key, value }));
    const errorCode = await this.tryCreate({ name, assignments, configs });
    invariant(errorCode === 0, `creating ${name} succeeds, and does not give error ${errorCode}`);
  }

  async tryCreate(topic: Input<CreatableTopic>): Promise<number | undefined> {
    const { topics } = await this.admin(CreateTopics, {
      topics: [{ numPartitions: -1, replicationFactor: -1, ...topic }],
    });
    return topics[0]?.errorCode;
  }

  /** Asks as the partition's leader, with the current epochs unless the test gives others. */
  async alterIsr(
    topic: string,
    isr: readonly number[],
    given: Partial<PartitionState> = {},
    epochs: Record<number, number> = {},
  ): Promise<number | undefined> {
    const { index, leader, leaderEpoch, partitionEpoch } = {
      ...this.partition(topic, given.index),
      ...given,
    };
    const asMember = (brokerId: number): { brokerId: number; brokerEpoch: number } => ({
      brokerId,
      brokerEpoch: epochs[brokerId] ?? this.broker(brokerId).link.epoch,
    });
    const { topicId } = this.replicaSet(topic);
    const change = { topicId, partition: index, leaderEpoch, partitionEpoch, isr: isr.map(asMember) };
    const { errorCodes } = await this.call(ControllerService.alterIsr, {
      ...asMember(leader),
      changes: [change],
    });
    return errorCodes[0];
  }

  /** Acts on the store as an operator would. */
  async withSession<Result>(action: (session: Session) => Promise<Result>): Promise<Result> {
    const session = await this.clock.run(this.store.connect());
    const result = await this.clock.run(action(session));
    await this.clock.run(session.close());
    return result;
  }

  async znode(path: string): Promise<unknown> {
    const node = await this.withSession((session) => session.get(path));
    return node && JSON.parse(node.data);
  }

  #node(name: string): Node {
    const seed = ++this.#nodeCount;
    const host = testHost({ clock: this.clock, seed });
    const hostName = `${name}.${seed}`;
    const transport = this.network.attach(host, hostName);
    const store = this.store.client({ sessionTimeoutMs: SESSION_TIMEOUT_MS });
    const kill = (): void => {
      transport.kill();
      store.cutOff();
    };
    return { host, hostName, transport, store, kill };
  }
}
