import { setTimeout as delay } from "node:timers/promises";
import { MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { ReceiptSender } from "./receipt-sender.ts";

const RETRY_MS = 200;
/** A lock is renewed when this share of it has passed, which leaves time to find another gateway. */
const RENEW_AT = 1 / 3;
/** The broker's clock started first, so the worker gives a lock up a little early. */
const GIVE_UP_AT = 0.95;

export function mayPass({ code }: MillraceError): boolean {
  return code === "UNAVAILABLE" || code === "DEADLINE_EXCEEDED" || code === "RESOURCE_EXHAUSTED";
}

/** Keeps one job's lock until the job is acknowledged. */
export class JobLock {
  readonly #sender: ReceiptSender;
  readonly #receipt: string;
  readonly #onLost: (error: MillraceError) => void;
  #endsAtMs = 0;
  #renewTimer: NodeJS.Timeout | undefined;
  #expiryTimer: NodeJS.Timeout | undefined;
  #renewError: MillraceError | undefined;
  #isKept = true;
  #isLost = false;

  constructor(
    sender: ReceiptSender,
    receipt: string,
    lockMs: number,
    onLost: (error: MillraceError) => void,
  ) {
    this.#sender = sender;
    this.#receipt = receipt;
    this.#onLost = onLost;
    this.#start(performance.now(), lockMs);
  }

  /** Tries for as long as the lock may last. Gives the reason if the outcome was not confirmed, unless the lock was lost before. */
  async acknowledge(outcome: Api.JobOutcome): Promise<MillraceError | undefined> {
    this.#stop();
    while (!this.#isLost) {
      const result = await this.#sender.acknowledge({ receipt: this.#receipt, outcome });
      if (typeof result === "number") break;
      if (!mayPass(result) || performance.now() >= this.#endsAtMs) return result;
      await delay(RETRY_MS);
    }
    return undefined;
  }

  #start(sinceMs: number, lockMs: number): void {
    const nowMs = performance.now();
    this.#endsAtMs = sinceMs + GIVE_UP_AT * lockMs;
    this.#renewError = undefined;
    clearTimeout(this.#expiryTimer);
    this.#renewTimer = setTimeout(() => void this.#renew(), Math.max(sinceMs + RENEW_AT * lockMs - nowMs, 0));
    this.#expiryTimer = setTimeout(() => this.#expire(), Math.max(this.#endsAtMs - nowMs, 0));
  }

  async #renew(): Promise<void> {
    const sentAtMs = performance.now();
    const result = await this.#sender.extend(this.#receipt);
    if (!this.#isKept) return;
    if (typeof result === "number") return this.#start(sentAtMs, result);
    this.#renewError = result;
    if (mayPass(result)) this.#renewTimer = setTimeout(() => void this.#renew(), RETRY_MS);
    // A queue that forbids renewal refuses it in the same way, but the lock then lasts its time.
    else if (result.code === "ABORTED" && !result.message.includes("share.renew.acknowledge.enable"))
      this.#expire();
  }

  #expire(): void {
    this.#stop();
    this.#isLost = true;
    const cause = this.#renewError;
    const reason = cause?.message ?? "No renewal was answered in time.";
    this.#onLost(
      new MillraceError("ABORTED", `The job's lock is lost, so it will be delivered again. ${reason}`, {
        cause,
      }),
    );
  }

  #stop(): void {
    this.#isKept = false;
    clearTimeout(this.#renewTimer);
    clearTimeout(this.#expiryTimer);
  }
}
