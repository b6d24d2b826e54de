import type { Timer } from "@millrace/runtime";
import {
  type Assignment,
  type Assignor,
  type AssignorMember,
  type AssignorTopic,
  isSameAssignment,
  NO_ASSIGNMENT,
  partitionCountOf,
} from "../../assignors/assignor.ts";
import type { MemoryAccount } from "../../memory/account.ts";
import { growthKindOf, type ShardMemory } from "../../memory/limits.ts";
import type { SlicedWork, SliceScheduler } from "../../runtime/slice-scheduler.ts";
import type { Subscription, Subscriptions } from "./subscriptions.ts";

/** A group's epochs before it has a member. Members' epochs start here, since 0 means a join. */
export const INITIAL_EPOCH = 1;
/** What a partition, and a member's list for one topic, take in either a target or a current assignment. */
export const ASSIGNED_PARTITION_BYTES = 48;
export const ASSIGNED_TOPIC_BYTES = 256;
/** Encoding and applying a member's record, apart from its partitions. */
const RECORD_STEPS = 80;
const STEPS_PER_BATCH = 25_000;

export interface SubscribedMember {
  readonly memberId: string;
  readonly instanceId: string | null;
  readonly subscription: Subscription;
}

export type MemberTarget = readonly [memberId: string, assignment: Assignment];

/** One assignment of a group. The two `store` functions append the protocol's own records. */
export interface AssignmentJob {
  readonly assignor: Assignor;
  readonly members: readonly SubscribedMember[];
  readonly subscriptions: Subscriptions;
  /** Some of these members may have left since the job began. */
  storeTargets(targets: readonly MemberTarget[]): void;
  /** Comes after all the targets, so that a job cut short by a failover is done again. */
  storeEpoch(): void;
  onNoMemory(): void;
}

function assignmentBytes(assignment: Assignment | undefined): number {
  if (assignment === undefined) return 0;
  return ASSIGNED_TOPIC_BYTES * assignment.size + ASSIGNED_PARTITION_BYTES * partitionCountOf(assignment);
}

/** What each member of a group should end up with, and the job that works it out. */
export class TargetAssignment {
  /** The group epoch that it was made for. */
  #epoch = INITIAL_EPOCH;
  #timestampMs = 0;
  readonly #account: MemoryAccount;
  readonly #memory: ShardMemory;
  readonly #scheduler: SliceScheduler;
  readonly #byMember = new Map<string, Assignment>();
  /** What departed members had. Handing it to the others is no growth, and goes through when the memory is full. */
  #releasedBytes = 0;
  #running: { timer?: Timer; waiters: (() => void)[] } | undefined;

  constructor(account: MemoryAccount, memory: ShardMemory, scheduler: SliceScheduler) {
    this.#account = account;
    this.#memory = memory;
    this.#scheduler = scheduler;
  }

  get epoch(): number {
    return this.#epoch;
  }

  get timestampMs(): number {
    return this.#timestampMs;
  }

  setEpoch(epoch: number, timestampMs: number): void {
    this.#epoch = epoch;
    this.#timestampMs = timestampMs;
    this.#releasedBytes = 0;
  }

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  of(memberId: string): Assignment {
    return this.#byMember.get(memberId) ?? NO_ASSIGNMENT;
  }

  set(memberId: string, assignment: Assignment | undefined): void {
    const addedBytes = assignmentBytes(assignment) - assignmentBytes(this.#byMember.get(memberId));
    this.#account.charge("members", addedBytes);
    if (assignment === undefined) this.#releasedBytes -= addedBytes;
    if (assignment === undefined) this.#byMember.delete(memberId);
    else this.#byMember.set(memberId, assignment);
  }

  /** A small group's job is done when this returns. A large one's goes on in slices. */
  start(job: AssignmentJob): void {
    const running: { timer?: Timer; waiters: (() => void)[] } = { waiters: [] };
    this.#running = running;
    running.timer = this.#scheduler.start(this.#run(job));
  }

  /** Runs the action at once, or when the job that is running ends in any way. */
  whenIdle(action: () => void): void {
    if (this.#running === undefined) action();
    else this.#running.waiters.push(action);
  }

  /** Gives those that were waiting for the job, which the caller runs once the group's state is whole. */
  cancel(): (() => void)[] {
    const running = this.#running;
    this.#running = undefined;
    running?.timer?.cancel();
    return running?.waiters ?? [];
  }

  *#run(job: AssignmentJob): SlicedWork {
    const members = yield* this.#describe(job);
    const assignments = yield* job.assignor(members);
    const changed: MemberTarget[] = [];
    let addedBytes = -this.#releasedBytes;
    for (const [i, { memberId, previous }] of members.entries()) {
      const assignment = assignments[i] ?? NO_ASSIGNMENT;
      if (!this.#byMember.has(memberId) || !isSameAssignment(previous, assignment)) {
        changed.push([memberId, assignment]);
        addedBytes += assignmentBytes(assignment) - assignmentBytes(previous);
      }
      yield 2 + 2 * assignment.size;
    }
    // Twice, because the members' current assignments will grow to match.
    if (this.#memory.admits("members", 2 * addedBytes, growthKindOf(addedBytes / members.length, false))) {
      yield* store(changed, job);
      job.storeEpoch();
    } else {
      job.onNoMemory();
    }
    for (const action of this.cancel()) {
      action();
      yield 4 * RECORD_STEPS;
    }
  }

  *#describe({ members, subscriptions }: AssignmentJob): SlicedWork<AssignorMember[]> {
    const topicsBySubscription = new Map<Subscription, AssignorTopic[]>();
    const described: AssignorMember[] = [];
    for (const { memberId, instanceId, subscription } of members) {
      let topics = topicsBySubscription.get(subscription);
      if (topics === undefined) {
        topics = subscriptions.topicsOf(subscription);
        topicsBySubscription.set(subscription, topics);
        yield subscription.names.size + topics.length;
      }
      described.push({ memberId, instanceId, topics, previous: this.of(memberId) });
    }
    yield 2 * members.length;
    return described;
  }
}

function* store(targets: readonly MemberTarget[], job: AssignmentJob): SlicedWork {
  let batch: MemberTarget[] = [];
  let steps = 0;
  for (const target of targets) {
    batch.push(target);
    steps += RECORD_STEPS + 6 * target[1].size + partitionCountOf(target[1]);
    if (steps < STEPS_PER_BATCH) continue;
    job.storeTargets(batch);
    yield steps;
    batch = [];
    steps = 0;
  }
  job.storeTargets(batch);
}
