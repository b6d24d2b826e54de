import { OFFSETS_TOPIC, type Role } from "@millrace/metadata";
import { OperatingFault, parseSettings, reservePorts, sleep, systemClock } from "@millrace/runtime";
import { fixedPorts, type Layout, settingsFor } from "./layout.ts";
import { Node } from "./node.ts";
import { isStable, type NodeReport, whyNotServing } from "./readiness.ts";
import type { CreateRunner, Runner, SettingTexts } from "./runner.ts";

export interface WaitOptions {
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
  /** Told every few seconds what is still missing. */
  readonly onWaiting?: (reason: string) => void;
}

const [MIN_POLL_MS, MAX_POLL_MS] = [15, 1000];
const REPORT_EVERY_MS = 5000;
/** A cluster that serves may never become stable, as when a topic's only broker is left out. */
const MAX_STABILIZE_MS = 5000;
/** Each service stops while those that it depends on are still up. */
const STOP_ORDER: readonly Role[] = ["gateway", "coordinator", "broker", "controller"];

/** The services of a cluster on this machine, whether in child processes or in this one. */
export class LocalCluster<OwnRunner extends Runner = Runner> {
  readonly #layout: Layout;
  readonly #createRunner: CreateRunner<OwnRunner>;
  readonly #nodes: Node<OwnRunner>[] = [];
  onCrash: ((node: Node<OwnRunner>) => void) | undefined;

  constructor(layout: Layout, createRunner: CreateRunner<OwnRunner>) {
    this.#layout = layout;
    this.#createRunner = createRunner;
  }

  nodes(role?: Role): Node<OwnRunner>[] {
    return this.#nodes.filter((node) => role === undefined || node.role === role);
  }

  node(role: Role, id: number): Node<OwnRunner> {
    const node = this.nodes(role).find((each) => each.id === id);
    if (node !== undefined) return node;
    throw new RangeError(`There is no ${role} ${id}. The ids run from 1 to ${this.nodes(role).length}.`);
  }

  /** Each broker's first listener, whether it is up or not. */
  brokerAddresses(): string[] {
    return this.nodes("broker").flatMap((node) => node.address() ?? []);
  }

  gatewayAddresses(): { http: string; grpc: string } {
    const [gateway] = this.nodes("gateway");
    const scheme = /SSL$/i.test(gateway?.settings["gateway.security.protocol"] ?? "") ? "https" : "http";
    return { http: `${scheme}://${gateway?.address("http")}`, grpc: `${gateway?.address("grpc")}` };
  }

  /** Adds the given number of services of each role, and lets them load while the store starts. */
  populate(counts: Readonly<Record<Role, number>>): void {
    for (const role of STOP_ORDER.toReversed()) for (let n = 0; n < counts[role]; n++) this.add(role);
    for (const { runner } of this.#nodes) runner.prepare();
  }

  /** Checks the service's settings and gives it the next id, but does not start it. */
  add(role: Role): Node<OwnRunner> {
    const id = this.nodes(role).length + 1;
    const settings = settingsFor(this.#layout, role, id);
    parseSettings(settings);
    const onCrash = (reason: string): void => {
      node.crashReason = reason;
      this.onCrash?.(node);
    };
    // It restarts on the same ports, so they are reserved while it is down.
    const onEnd = (): Promise<void> => reservePorts(fixedPorts(role, node.settings));
    const runner = this.#createRunner({ role, id, onCrash, onEnd });
    const node: Node<OwnRunner> = new Node(role, id, settings, runner);
    this.#nodes.push(node);
    return node;
  }

  startAll(zookeeperConnect: string): void {
    for (const node of this.#nodes) {
      if (node.crashReason === undefined) node.start({ "zookeeper.connect": zookeeperConnect });
    }
  }

  /** Resolves once the services that are up serve together. Rejects if one of them dies. */
  async ready({ timeoutMs = Number.POSITIVE_INFINITY, signal, onWaiting }: WaitOptions = {}): Promise<void> {
    const awaited = this.#nodes.filter((node) => node.isUp || node.crashReason !== undefined);
    const startMs = systemClock.monotonicMs();
    let reportAtMs = REPORT_EVERY_MS;
    let servingSinceMs: number | undefined;
    for (;;) {
      const reports = await Promise.all(awaited.map(reportOf));
      signal?.throwIfAborted();
      const crashed = awaited.find(({ crashReason }) => crashReason !== undefined);
      if (crashed !== undefined) throw new OperatingFault(`${crashed.name} stopped: ${crashed.crashReason}`);

      const waitedMs = systemClock.monotonicMs() - startMs;
      const reason = whyNotServing(reports);
      if (reason === undefined) {
        servingSinceMs ??= waitedMs;
        if (isStable(reports, (topic) => this.#internalReplicas(topic))) return;
        if (waitedMs - servingSinceMs > MAX_STABILIZE_MS) return;
      } else if (waitedMs > timeoutMs) {
        throw new OperatingFault(`The cluster did not serve within ${timeoutMs} ms: ${reason}.`);
      } else if (waitedMs > reportAtMs) {
        reportAtMs += REPORT_EVERY_MS;
        onWaiting?.(reason);
      }
      await sleep(systemClock, pollMsAfter(waitedMs), signal);
    }
  }

  /** Starts a service. With others still down the cluster may be unable to serve, so only it is awaited then. */
  async rejoin(node: Node, timeoutMs: number, changes?: SettingTexts): Promise<void> {
    node.start(changes);
    if (this.#nodes.every(({ isUp }) => isUp)) return this.ready({ timeoutMs });
    const startMs = systemClock.monotonicMs();
    for (;;) {
      const status = await node.status();
      if (node.crashReason !== undefined)
        throw new OperatingFault(`${node.name} stopped: ${node.crashReason}`);
      const reason = status === undefined ? "starting" : status.notReady;
      if (reason === undefined) return;
      const waitedMs = systemClock.monotonicMs() - startMs;
      if (waitedMs > timeoutMs) {
        throw new OperatingFault(`${node.name} was not ready within ${timeoutMs} ms: ${reason}.`);
      }
      await sleep(systemClock, pollMsAfter(waitedMs));
    }
  }

  async stop(): Promise<void> {
    for (const role of STOP_ORDER) await Promise.all(this.nodes(role).map(({ runner }) => runner.stop()));
  }

  #internalReplicas(topic: string): number {
    const name = topic === OFFSETS_TOPIC ? "offsets.topic" : "transaction.state.log";
    return Number(this.#layout.settings[`${name}.replication.factor`] ?? 3);
  }
}

/** A status costs a service a pass over every partition, so a long wait asks less often. It overshoots by 2%. */
function pollMsAfter(waitedMs: number): number {
  return Math.min(Math.max(waitedMs / 50, MIN_POLL_MS), MAX_POLL_MS);
}

async function reportOf(node: Node): Promise<NodeReport> {
  return { role: node.role, id: node.id, status: await node.status() };
}
