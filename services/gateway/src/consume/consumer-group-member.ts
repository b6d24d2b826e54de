import type { TopicId } from "@millrace/metadata";
import {
  ConsumerGroupHeartbeat,
  type ConsumerGroupHeartbeatResponse,
  ErrorCode,
  errorName,
  randomUuid,
} from "@millrace/protocol";
import { ConditionVariable, groupBy, onAbort } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { groupSubject, type Membership, NO_MEMBERSHIP } from "../kafka/offsets.ts";
import { fromKafka, GatewayError, isTransient } from "../messages/errors.ts";
import type { TopicPartition } from "../messages/types.ts";
import { type GroupMember, LEAVE_TIMEOUT_MS, type RebalanceListener } from "./group-member.ts";
import type { TopicSelector } from "./subscribed-topics.ts";

const JOIN_EPOCH = 0;
const LEAVE_EPOCH = -1;

export interface ConsumerGroupMemberOptions {
  readonly group: string;
  readonly selector: TopicSelector;
  readonly serverAssignor: string | null;
  readonly rebalanceTimeoutMs: number;
}

/** A topic that is deleted and created again has the same name, and other partitions. */
interface PartitionId {
  readonly topicId: TopicId;
  readonly partition: number;
}

type Partitions<Each extends PartitionId> = Map<string, Each>;

const idOf = ({ topicId, partition }: PartitionId): string => `${topicId} ${partition}`;
const withoutId = ({ topic, partition }: TopicPartition): TopicPartition => ({ topic, partition });

/** One member of a group, in the consumer protocol of KIP-848. */
export class ConsumerGroupMember implements GroupMember {
  readonly #client: KafkaClient;
  readonly #options: ConsumerGroupMemberOptions;
  readonly #listener: RebalanceListener;
  readonly #memberId: string;
  readonly #changed = new ConditionVariable();
  #epoch = JOIN_EPOCH;
  /** What the coordinator's last answer gave it. */
  #assigned: Partitions<PartitionId> = new Map();
  /** A partition enters before the listener hears of it, and leaves after the listener has let it go. */
  readonly #owned: Partitions<PartitionId & TopicPartition> = new Map();
  /** The listener has not yet been told the outcome of a join or a revocation. */
  #mustAnnounce = true;
  #isHeartbeatDue = false;
  /** The coordinator knows of a topic that this gateway does not know yet. */
  #awaitsMetadata = false;

  constructor(client: KafkaClient, options: ConsumerGroupMemberOptions, listener: RebalanceListener) {
    this.#client = client;
    this.#options = options;
    this.#listener = listener;
    this.#memberId = randomUuid(client.host.random);
  }

  async run(): Promise<void> {
    const { link, signal } = this.#client;
    const stopWatching = link.onDelta(() => {
      if (this.#awaitsMetadata) this.#changed.notifyAll();
    });
    onAbort(signal, () => {
      stopWatching();
      this.#changed.notifyAll();
    });
    await Promise.all([this.#reconcileLoop(), this.#heartbeatLoop()]);
  }

  async membership(): Promise<Membership> {
    return this.#membership;
  }

  async leave(client: KafkaClient): Promise<void> {
    const request = { groupId: this.#options.group, memberId: this.#memberId, memberEpoch: LEAVE_EPOCH };
    await client.request(ConsumerGroupHeartbeat, request, { timeoutMs: LEAVE_TIMEOUT_MS });
  }

  get #membership(): Membership {
    return this.#epoch === JOIN_EPOCH ? NO_MEMBERSHIP : { memberId: this.#memberId, generation: this.#epoch };
  }

  async #reconcileLoop(): Promise<void> {
    for (;;) {
      this.#client.signal.throwIfAborted();
      const taken = [...this.#owned.values()].filter((each) => !this.#assigned.has(idOf(each)));
      if (taken.length > 0) {
        await this.#listener.revoked(taken.map(withoutId), this.#epoch === JOIN_EPOCH);
        for (const each of taken) this.#owned.delete(idOf(each));
        this.#mustAnnounce = true;
        this.#heartbeatSoon();
        continue;
      }
      const added = this.#takeNewPartitions();
      if (added.length > 0 || (this.#mustAnnounce && this.#epoch !== JOIN_EPOCH)) {
        this.#mustAnnounce = false;
        await this.#listener.assigned(added, this.#membership);
      } else await this.#changed.wait();
    }
  }

  #takeNewPartitions(): TopicPartition[] {
    const added: TopicPartition[] = [];
    this.#awaitsMetadata = false;
    for (const [id, { topicId, partition }] of this.#assigned) {
      if (this.#owned.has(id)) continue;
      const known = this.#client.image.topicById(topicId);
      if (known?.partitions[partition] === undefined) this.#awaitsMetadata = true;
      else {
        this.#owned.set(id, { topicId, topic: known.name, partition });
        added.push({ topic: known.name, partition });
      }
    }
    return added;
  }

  #heartbeatSoon(): void {
    this.#isHeartbeatDue = true;
    this.#changed.notifyAll();
  }

  async #heartbeatLoop(): Promise<void> {
    for (let failures = 0; ; ) {
      // A member that the group has dropped may join again only once it holds nothing.
      await this.#until(() => this.#epoch !== JOIN_EPOCH || this.#owned.size === 0);
      this.#isHeartbeatDue = false;
      const intervalMs = await this.#heartbeat().catch(skipIfTransient);
      if (intervalMs === undefined) {
        await this.#client.backOff(failures++);
        continue;
      }
      failures = 0;
      const timer = this.#client.clock.after(intervalMs, () => this.#heartbeatSoon());
      await this.#until(() => this.#isHeartbeatDue).finally(() => timer.cancel());
    }
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition() && !this.#client.signal.aborted) await this.#changed.wait();
    this.#client.signal.throwIfAborted();
  }

  /** Gives the time until the next one, or undefined if the member must join again. */
  async #heartbeat(): Promise<number | undefined> {
    const { group, selector, serverAssignor, rebalanceTimeoutMs } = this.#options;
    // Those that it may take while the request is on its way count too, or the coordinator would give them away.
    const claimed = new Map([...this.#assigned, ...this.#owned]).values();
    // Every field goes every time, so that the answer to a retry makes up for one that was lost.
    const response = await this.#client.request(ConsumerGroupHeartbeat, {
      groupId: group,
      memberId: this.#memberId,
      memberEpoch: this.#epoch,
      rebalanceTimeoutMs,
      serverAssignor,
      subscribedTopicNames: "topics" in selector ? selector.topics : [],
      subscribedTopicRegex: "pattern" in selector ? selector.pattern.pattern() : null,
      topicPartitions: [...groupBy(claimed, ({ topicId }) => topicId)].map(([topicId, ofTopic]) => ({
        topicId,
        partitions: ofTopic.map(({ partition }) => partition),
      })),
    });
    const { errorCode, assignment } = response;
    if (errorCode === ErrorCode.FENCED_MEMBER_EPOCH || errorCode === ErrorCode.UNKNOWN_MEMBER_ID) {
      this.#drop();
      return undefined;
    }
    // An empty group may have been deleted while this member was cut off from it.
    if (errorCode === ErrorCode.GROUP_ID_NOT_FOUND && this.#epoch !== JOIN_EPOCH) {
      this.#drop();
      return undefined;
    }
    if (errorCode !== ErrorCode.NONE) throw refusalOf(response, group);
    this.#epoch = response.memberEpoch;
    if (assignment !== null) this.#setAssigned(assignment.topicPartitions);
    this.#changed.notifyAll();
    return response.heartbeatIntervalMs;
  }

  #setAssigned(topics: readonly { topicId: TopicId; partitions: readonly number[] }[]): void {
    const former = this.#assigned;
    const all = topics.flatMap(({ topicId, partitions }) =>
      partitions.map((partition) => ({ topicId, partition })),
    );
    this.#assigned = new Map(all.map((each) => [idOf(each), each]));
    // A new assignment is acknowledged at once. If it takes partitions, that waits until they are let go.
    const hasChanged = former.size !== all.length || all.some((each) => !former.has(idOf(each)));
    this.#isHeartbeatDue ||= hasChanged && [...this.#owned.keys()].every((id) => this.#assigned.has(id));
  }

  #drop(): void {
    this.#epoch = JOIN_EPOCH;
    this.#assigned = new Map();
    this.#mustAnnounce = true;
    this.#changed.notifyAll();
  }
}

function skipIfTransient(error: unknown): undefined {
  if (!isTransient(error)) throw error;
}

/** A join gets GROUP_ID_NOT_FOUND from a group of another type that cannot be converted. */
function refusalOf(response: ConsumerGroupHeartbeatResponse, group: string): GatewayError {
  const { errorCode, errorMessage } = response;
  if (errorCode !== ErrorCode.GROUP_ID_NOT_FOUND) return fromKafka(response, groupSubject(group), "group");
  return new GatewayError("FAILED_PRECONDITION", `${groupSubject(group)}: ${errorMessage}`, {
    field: "group",
    kafkaError: errorName(errorCode),
  });
}
