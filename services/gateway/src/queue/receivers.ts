import { onAbort, type Settings, type Timer, unlessAborted } from "@millrace/runtime";
import type { Shutdown } from "../calls/call.ts";
import { KafkaClient } from "../kafka/client.ts";
import { newAbortController } from "../kafka/concurrency.ts";
import { UserLimit } from "../limits/user-limit.ts";
import { GatewayError, invalid, toGatewayError } from "../messages/errors.ts";
import type { RequestOf, ResponseOf } from "../messages/types.ts";
import { checkName, checkNotEmpty, checkRange, checkTopic } from "../messages/validation.ts";
import { JobPoll } from "./job-poll.ts";
import { ShareMember } from "./share-member.ts";

const MAX_TOPICS = 100;
const MAX_JOBS = 1000;
const DEFAULT_WAIT_MS = 5000;
const MAX_WAIT_MS = 30_000;
const MAX_MEMBERS = 2000;
/** A member stays this long after its last Receive. It is short, since Kafka clients do not read what is assigned to it. */
export const MEMBER_IDLE_MS = 3000;

const IDLE = new GatewayError("CANCELLED", "The member is no longer used.");
const STOPPING = new GatewayError("UNAVAILABLE", "The gateway is stopping. Connect again.");

interface Membership {
  readonly member: ShareMember;
  readonly clientAddress: string;
  readonly joined: Promise<void>;
  /** Makes it leave, and ends the calls that use it with the reason. */
  readonly aborter: AbortController;
  callCount: number;
  idleTimer: Timer | undefined;
}

/** Serves Receive. The calls of one user for the same queue and topics share one member of the share group. */
export class Receivers {
  readonly #shutdown: Shutdown;
  readonly #userLimit: UserLimit;
  readonly #memberships = new Map<string, Membership>();
  #isClosed = false;

  constructor({ settings, shutdown }: { settings: Settings; shutdown: Shutdown }) {
    this.#shutdown = shutdown;
    this.#userLimit = new UserLimit(settings, MAX_MEMBERS);
  }

  async receive(client: KafkaClient, request: RequestOf<"Receive">): Promise<ResponseOf<"Receive">> {
    const queue = checkName(request.queue, "queue");
    if (checkNotEmpty(request.topics, "topics").length > MAX_TOPICS)
      throw invalid("topics", `give at most ${MAX_TOPICS}.`);
    const topics = [
      ...new Set(request.topics.map((name, index) => checkTopic(name, `topics[${index}]`))),
    ].sort();
    const maxJobs = checkRange(request.maxJobs || 1, "maxJobs", 1, MAX_JOBS);
    const waitMs = checkRange(request.waitMs || DEFAULT_WAIT_MS, "waitMs", 1, MAX_WAIT_MS);
    for (;;) {
      const membership = this.#membershipOf(client, queue, topics);
      try {
        return await this.#poll(client, membership, maxJobs, waitMs);
      } catch (error) {
        // An ACL can name a host, so a member that was refused at another address says nothing of this caller.
        const isOthers = membership.clientAddress !== client.origin.clientAddress;
        const isDenied = error instanceof GatewayError && error.code === "PERMISSION_DENIED";
        if (!isOthers || !isDenied || error !== membership.aborter.signal.reason) throw error;
      }
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const { aborter } of this.#memberships.values()) aborter.abort(STOPPING);
  }

  async #poll(
    client: KafkaClient,
    membership: Membership,
    maxJobs: number,
    waitMs: number,
  ): Promise<ResponseOf<"Receive">> {
    const { member, joined, aborter } = membership;
    const either = newAbortController();
    const stops = [client.signal, aborter.signal].map((signal) =>
      onAbort(signal, () => either.abort(signal.reason)),
    );
    membership.callCount++;
    membership.idleTimer?.cancel();
    try {
      await unlessAborted(joined, either.signal);
      return await new JobPoll(client.until(either.signal), this.#shutdown, member, maxJobs).run(waitMs);
    } finally {
      for (const stop of stops) stop();
      if (--membership.callCount === 0 && !aborter.signal.aborted)
        membership.idleTimer = client.clock.after(MEMBER_IDLE_MS, () => aborter.abort(IDLE));
    }
  }

  #membershipOf(client: KafkaClient, queue: string, topics: readonly string[]): Membership {
    if (this.#isClosed) throw STOPPING;
    const { principal, clientAddress } = client.origin;
    const key = JSON.stringify([principal, queue, topics]);
    const known = this.#memberships.get(key);
    if (known !== undefined) return known;
    if (this.#memberships.size >= MAX_MEMBERS) {
      const message = `The gateway is a member of ${MAX_MEMBERS} queues, which is its limit. Use another gateway.`;
      throw new GatewayError("RESOURCE_EXHAUSTED", message);
    }
    this.#userLimit.checkLimit(principal, "queue memberships");
    this.#userLimit.add(principal, 1);

    const aborter = newAbortController();
    const member = new ShareMember(new KafkaClient(client, client.origin, aborter.signal), queue, topics);
    // A failure reaches the calls through the signal, which aborts before `joined` resolves.
    const fail = (error: unknown): void => aborter.abort(toGatewayError(error, client.host));
    const joined = member.join().then(() => void member.stay().catch(fail), fail);
    const membership: Membership = {
      member,
      clientAddress,
      joined,
      aborter,
      callCount: 0,
      idleTimer: undefined,
    };
    this.#memberships.set(key, membership);
    onAbort(aborter.signal, () => {
      membership.idleTimer?.cancel();
      this.#memberships.delete(key);
      this.#userLimit.add(principal, -1);
      this.#shutdown.finishBeforeStop(member.leave(this.#shutdown.signal));
    });
    return membership;
  }
}
