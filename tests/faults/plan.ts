import { invariant } from "@millrace/runtime";
import { TestRandom } from "../harness/test-random.ts";
import { BROKERS, SERVER_NAMES, SESSION_TIMEOUT_MS } from "./cluster/topology.ts";

/**
 * Pauses are SIGSTOP: "stall" ends before the session does, and "freeze" after. Of the network faults,
 * "isolate" cuts a server off from all others but not from clients, "split" from some of them, "mute"
 * drops only what it sends to some, "deafen" only what some send to it, and "drop-replies" what a broker
 * sends to clients.
 */
const KINDS = [
  "kill",
  "terminate",
  "stall",
  "freeze",
  "isolate",
  "split",
  "mute",
  "deafen",
  "drop-replies",
] as const;
export type FaultKind = (typeof KINDS)[number];

/** The cluster has to work while any one of these lasts. */
const SURVIVABLE: readonly FaultKind[] = ["kill", "terminate", "freeze", "isolate"];
const PARTIAL_CUTS: readonly FaultKind[] = ["split", "mute", "deafen"];

export interface Fault {
  readonly kind: FaultKind;
  readonly victim: string;
  /** The servers on the other side of a cut. */
  readonly peers: readonly string[];
  /** From the start of its round. */
  readonly delayMs: number;
  readonly durationMs: number;
}

/** Faults that overlap, each on another server. The cluster must recover before the next round. */
export interface Round {
  readonly faults: readonly Fault[];
  /** Its one fault is not mended until the clients have made progress in spite of it. */
  readonly isHeld: boolean;
}

/** A seed fixes the faults and their timing. What the processes are doing just then is up to them. */
export function planRounds(seed: number, faultCount: number): Round[] {
  const random = new TestRandom(seed);
  const nextKind = shuffledCycle(random, KINDS);
  const nextVictim = shuffledCycle(random, [...BROKERS, ...SERVER_NAMES]);
  const nextBroker = shuffledCycle(random, BROKERS);
  const rounds: Round[] = [];
  for (let left = faultCount; left > 0; ) {
    const size = Math.min(left, random.between(1, 4));
    const faults: Fault[] = [];
    while (faults.length < size) {
      const kind = nextKind();
      const victim = kind === "drop-replies" ? nextBroker() : nextVictim();
      if (faults.every((other) => other.victim !== victim))
        faults.push(shape(random, kind, victim, faults.length === 0));
    }
    rounds.push({ faults, isHeld: size === 1 && faults.every(({ kind }) => SURVIVABLE.includes(kind)) });
    left -= size;
  }
  return rounds;
}

export function describeFault({ kind, victim, peers, durationMs }: Fault): string {
  return `${kind} ${victim}${PARTIAL_CUTS.includes(kind) ? ` with ${peers.join(", ")}` : ""} for ${durationMs} ms`;
}

function shape(random: TestRandom, kind: FaultKind, victim: string, isFirst: boolean): Fault {
  const others = random.shuffled(SERVER_NAMES.filter((name) => name !== victim));
  const peers = PARTIAL_CUTS.includes(kind)
    ? others.slice(0, random.between(2, others.length)).sort()
    : others;
  return {
    kind,
    victim,
    peers,
    delayMs: random.between(0, isFirst ? 300 : 1200),
    durationMs: durationOf(random, kind),
  };
}

function durationOf(random: TestRandom, kind: FaultKind): number {
  if (kind === "stall") return random.between(200, SESSION_TIMEOUT_MS / 2);
  if (kind === "freeze") return SESSION_TIMEOUT_MS + random.between(300, 1200);
  return random.between(kind === "kill" || kind === "terminate" ? 0 : 500, SESSION_TIMEOUT_MS + 1200);
}

/** Deals every card before any comes again, so that even a short run meets each kind and each role. */
function shuffledCycle<Item>(random: TestRandom, items: readonly Item[]): () => Item {
  let left: Item[] = [];
  return () => {
    if (left.length === 0) left = random.shuffled(items);
    const card = left.pop();
    invariant(card, "a shuffledCycle has items");
    return card;
  };
}
