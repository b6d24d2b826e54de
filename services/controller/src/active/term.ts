import { setMaxListeners } from "node:events";
import { randomUuid, type ScramCredentialUpsertion } from "@millrace/protocol";
import type { Transport } from "@millrace/rpc";
import { every, type Host, type Settings } from "@millrace/runtime";
import {
  CLUSTER_ID_PATH,
  drawTermId,
  encodeClusterId,
  encodeTerm,
  firstSequenceOf,
  type Session,
  termName,
  termPath,
} from "@millrace/zookeeper";
import { forgetDeparted, observeRegistrations, reseat } from "../cluster/admission.ts";
import type { Changes } from "../cluster/changes.ts";
import { clusterSetting } from "../cluster/defaults.ts";
import { type DeltaBody, deltaOf, snapshotOf } from "../cluster/deltas.ts";
import { createFirstAdmin } from "../cluster/first-admin.ts";
import { restorePreferredLeaders } from "../cluster/preferred-leaders.ts";
import { FencedWriter } from "../storage/fenced-writer.ts";
import { type Loaded, loadCluster } from "../storage/load.ts";
import { type Author, opsFor } from "../storage/save.ts";
import { ChangeQueue } from "./change-queue.ts";
import { Feed } from "./feed.ts";
import { MemberStreams } from "./member-streams.ts";
import { Recoverer } from "./recoverer.ts";
import { RegistrationWatch } from "./registrations.ts";

const MAX_NAMED_PARTITIONS = 10;

export interface TermPorts {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly firstAdmin: ScramCredentialUpsertion[];
}

/** A won election. */
export interface Mandate {
  readonly session: Session;
  readonly epoch: number;
  /** The version of /controller_epoch, which every write checks. */
  readonly epochVersion: number;
  /** Aborts when the term must end. */
  readonly signal: AbortSignal;
  /** Ends the term, because a read or a write failed. */
  resign(error: unknown): void;
}

/** One controller's time as the active one. Nothing of it is kept for the next. */
export class Term {
  readonly queue: ChangeQueue;
  readonly feed: Feed;
  readonly streams: MemberStreams;
  readonly recoverer: Recoverer;

  readonly #ports: TermPorts;
  readonly #mandate: Mandate;
  readonly #loaded: Loaded;
  readonly #writer: FencedWriter;
  readonly #author: Author;
  readonly #registrations: RegistrationWatch;
  /** Of the batch that is being stored. */
  #delta: DeltaBody | undefined;

  /** Resolves once the stored cluster is loaded and squared with who is registered now. */
  static async begin(ports: TermPorts, mandate: Mandate): Promise<Term> {
    const loaded = await loadCluster(mandate.session, ports.settings);
    mandate.signal.throwIfAborted();
    const term = new Term(ports, mandate, loaded);
    await term.#takeOver();
    return term;
  }

  private constructor(ports: TermPorts, mandate: Mandate, loaded: Loaded) {
    const { host, settings, transport } = ports;
    const { session, signal } = mandate;
    this.#ports = ports;
    this.#mandate = mandate;
    this.#loaded = loaded;
    this.#writer = new FencedWriter(session, mandate.epochVersion);
    this.#author = { controllerId: settings["broker.id"], controllerEpoch: mandate.epoch };

    const clusterId = loaded.clusterId ?? randomUuid(host.random);
    if (loaded.clusterId === undefined) loaded.plan.put(CLUSTER_ID_PATH, encodeClusterId(clusterId));
    const firstSequence = firstSequenceOf(drawTermId(host.random));
    const feed = new Feed(host.clock, { ...this.#author, clusterId, firstSequence });
    loaded.plan.put(termPath(termName(feed.position)), encodeTerm(feed.position));
    const queue = new ChangeQueue(host, loaded.state, {
      store: (changes, mustVerify) => this.#store(changes, mustVerify),
      publish: (changes) => this.#publish(changes),
      fail: mandate.resign,
    });
    // Each member that is out of touch has waits that end with the term.
    setMaxListeners(0, signal);
    signal.addEventListener("abort", () => queue.close());
    this.#registrations = new RegistrationWatch(session, host.logger, {
      onRead: (members) =>
        queue.post((state) => observeRegistrations(state, members) && reseat(state, host.random)),
      onError: mandate.resign,
    });
    const refreshRegistrations = this.#registrations.refresh;
    const graceMs = session.timeoutMs;
    this.streams = new MemberStreams({ host, transport, queue, feed, graceMs, signal, refreshRegistrations });
    this.recoverer = new Recoverer({ host, transport, queue, signal });
    this.queue = queue;
    this.feed = feed;
  }

  async #takeOver(): Promise<void> {
    const { host, firstAdmin } = this.#ports;
    const { signal } = this.#mandate;
    await this.#writer.begin();
    await this.#registrations.refresh();
    await this.queue.submit(
      (state) => {
        createFirstAdmin(state, firstAdmin);
        reseat(state, host.random);
      },
      (_, state) => {
        this.feed.image.apply(this.feed.stamp(snapshotOf(state)));
        this.streams.awaitHellos(state.roster.allSeats());
      },
    );
    signal.throwIfAborted();
    this.#checkBalanceRegularly();
  }

  /** It looks every second at whether the interval is up, since a broker that joins later may set it. */
  #checkBalanceRegularly(): void {
    let seconds = 0;
    const tick = (): void => {
      if (++seconds < clusterSetting(this.#loaded.state, "leader.imbalance.check.interval.seconds")) return;
      seconds = 0;
      this.queue.post((state) => {
        restorePreferredLeaders(state);
        forgetDeparted(state);
      });
    };
    const timer = every(this.#ports.host.clock, () => 1000, tick);
    this.#mandate.signal.addEventListener("abort", () => timer.cancel());
  }

  async #store(changes: Changes, mustVerify: boolean): Promise<void> {
    const { clock, metrics } = this.#ports.host;
    const { plan, state } = this.#loaded;
    const ops = opsFor(plan, state, changes, this.#author);
    this.#delta = deltaOf(state, changes);
    if (this.#delta !== undefined) {
      // Stored before anyone hears of it, so a member that is ahead of the store proves the store an old one.
      const position = this.feed.nextPosition;
      plan.put(termPath(termName(position)), encodeTerm(position));
      ops.push(...plan.takeOps());
    }
    if (ops.length === 0) return mustVerify ? this.#writer.verify() : undefined;
    const startMs = clock.monotonicMs();
    await this.#writer.write(ops);
    metrics.histogram("millrace_controller_write_seconds").observe((clock.monotonicMs() - startMs) / 1000);
  }

  #publish(changes: Changes): void {
    const { logger, metrics } = this.#ports.host;
    if (this.#delta !== undefined) this.feed.publish(this.#delta);
    if (changes.needsRecovery) this.recoverer.wake();
    for (const { level, message } of changes.notices) logger[level](message);
    const count = changes.uncleanElections.length;
    if (count === 0) return;
    metrics.counter("millrace_controller_unclean_elections_total").add(count);
    const partitions = changes.uncleanElections.slice(0, MAX_NAMED_PARTITIONS);
    logger.warn(
      { count, partitions },
      "No replica was known to hold every committed record, so the best one left now leads.",
    );
  }
}
