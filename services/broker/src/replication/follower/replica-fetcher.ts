import type { BrokerId } from "@millrace/metadata";
import {
  BrokerService,
  type Follow,
  type Progress,
  type ReplicateRequest,
  type ReplicateResponse,
  type ReplicaUpdate,
  type Sender,
} from "@millrace/rpc";
import type { Timer } from "@millrace/runtime";
import type { ReplicationContext } from "../base/context.ts";
import type { DivergencePoint } from "../base/divergence.ts";

const FIRST_RETRY_MS = 20;
const LAST_RETRY_MS = 1000;

/** A following replica, as the stream sees it. Its position is read when a message is sent. */
export interface Subscriber {
  position(): Omit<Follow, "slot">;
  progress(): Omit<Progress, "slot">;
  onUpdate(update: ReplicaUpdate): void;
  onDivergence(divergence: DivergencePoint): void;
}

export interface Subscription {
  /** Sends the subscriber's progress. */
  reportProgress(): void;
  cancel(): void;
}

/** The follower's end of the stream from one leader, which pushes records. It reconnects by itself. */
export class ReplicaFetcher {
  readonly #context: ReplicationContext;
  readonly #leaderId: BrokerId;
  readonly #subscribers = new Map<number, Subscriber>();
  /** Slots that the next message must name. */
  readonly #toFollow = new Set<number>();
  readonly #toReport = new Set<number>();
  #toDrop: number[] = [];
  #consumedBytes = 0;
  #nextSlot = 0;
  #sender: Sender<ReplicateRequest> | undefined;
  /** The epochs of this broker and the leader when the stream was opened. */
  #openedAtEpochs = "";
  #retry: Timer | undefined;
  #retryMs = FIRST_RETRY_MS;
  #isSendDue = false;
  #isReceiving = false;

  constructor(context: ReplicationContext, leaderId: BrokerId) {
    this.#context = context;
    this.#leaderId = leaderId;
  }

  /** Whether the leader has been heard from on a stream that is still open. */
  get isReceiving(): boolean {
    return this.#isReceiving;
  }

  subscribe(subscriber: Subscriber): Subscription {
    const slot = this.#nextSlot;
    this.#nextSlot = (slot + 1) >>> 0;
    this.#subscribers.set(slot, subscriber);
    this.#toFollow.add(slot);
    this.#toReport.add(slot);
    this.#sendSoon();
    return {
      reportProgress: () => {
        this.#toReport.add(slot);
        this.#sendSoon();
      },
      cancel: () => {
        if (!this.#subscribers.delete(slot) || this.#toFollow.delete(slot)) return;
        this.#toDrop.push(slot);
        this.#sendSoon();
      },
    };
  }

  /** Reconnects at once if either broker has a new epoch. */
  onMembersChanged(): void {
    if (this.#brokerEpochs() === this.#openedAtEpochs) return;
    this.close();
    this.#retryMs = FIRST_RETRY_MS;
    this.#sendSoon();
  }

  close(): void {
    this.#retry?.cancel();
    this.#retry = undefined;
    this.#sender?.close();
    this.#onStreamEnded();
  }

  #onStreamEnded(): void {
    this.#sender = undefined;
    if (!this.#isReceiving) return;
    this.#isReceiving = false;
    this.#context.followerWatchers?.notifyAll();
  }

  #brokerEpochs(): string {
    const { link } = this.#context;
    return `${link.epoch}>${link.image.members("broker").get(this.#leaderId)?.epoch}`;
  }

  #open(): void {
    const { link, host } = this.#context;
    const leader = link.image.members("broker").get(this.#leaderId);
    this.#openedAtEpochs = this.#brokerEpochs();
    if (leader === undefined) return;
    this.#toDrop = [];
    this.#consumedBytes = 0;
    for (const slot of this.#subscribers.keys()) {
      this.#toFollow.add(slot);
      this.#toReport.add(slot);
    }
    this.#sender = link.channels.to(leader.rpcAddress).open(BrokerService.replicate, {
      onMessage: (response) => this.#receive(response),
      onEnd: (error) => {
        host.logger.debug(`Replication from broker ${this.#leaderId} was interrupted: ${error.message}`);
        this.#onStreamEnded();
        this.#retry = host.clock.after(this.#retryMs, () => {
          this.#retry = undefined;
          this.#send();
        });
        this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS);
      },
    });
  }

  #receive({ updates, divergences }: ReplicateResponse): void {
    this.#retryMs = FIRST_RETRY_MS;
    this.#isReceiving = true;
    let bytes = 0;
    // The reply goes at the end of this call, which saves every acknowledgement a turn of the event loop.
    const wasSendDue = this.#isSendDue;
    this.#isSendDue = true;
    for (const update of updates) {
      bytes += update.records.length;
      this.#subscribers.get(update.slot)?.onUpdate(update);
    }
    for (const divergence of divergences) this.#subscribers.get(divergence.slot)?.onDivergence(divergence);
    this.#consumedBytes += bytes;
    this.#context.host.metrics.counter("millrace_replication_bytes_total", "in").add(bytes);
    this.#isSendDue = wasSendDue;
    this.#send();
  }

  #sendSoon(): void {
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    this.#context.host.clock.soon(() => {
      this.#isSendDue = false;
      this.#send();
    });
  }

  #send(): void {
    if (this.#subscribers.size === 0) this.close();
    else if (this.#sender === undefined && this.#retry === undefined) this.#open();
    const follows = this.#drain(this.#toFollow, (each, slot) => ({ slot, ...each.position() }));
    const progress = this.#drain(this.#toReport, (each, slot) => ({ slot, ...each.progress() }));
    const droppedSlots = this.#toDrop;
    const consumedBytes = this.#consumedBytes;
    if (follows.length + progress.length + droppedSlots.length + consumedBytes === 0) return;
    this.#toDrop = [];
    this.#consumedBytes = 0;
    const { brokerId, link, followerWatchers } = this.#context;
    const servesConsumers = followerWatchers !== undefined;
    this.#sender?.send({
      brokerId,
      brokerEpoch: link.epoch,
      servesConsumers,
      follows,
      droppedSlots,
      progress,
      consumedBytes,
    });
  }

  #drain<Entry>(slots: Set<number>, describe: (subscriber: Subscriber, slot: number) => Entry): Entry[] {
    const entries: Entry[] = [];
    for (const slot of slots) {
      const subscriber = this.#subscribers.get(slot);
      if (subscriber !== undefined) entries.push(describe(subscriber, slot));
    }
    if (slots.size > 0) slots.clear();
    return entries;
  }
}
