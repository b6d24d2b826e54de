import type { ClusterImage } from "@millrace/metadata";
import { type Clock, MAX_INT, type Settings } from "@millrace/runtime";
import type { Identity } from "../authorization/authorizer.ts";
import type { QuotaKey } from "./quota-entity.ts";
import { resolveQuota } from "./resolve-quota.ts";

/** Past this, the meter that was used longest ago is forgotten. */
const MAX_METERS = 10_000;

/** What was used and has not yet drained away at the allowed rate. */
interface Meter {
  readonly level: number;
  readonly atMs: number;
}

/** A percent of one thread is 10 ms each second. */
const perMs = (key: QuotaKey, limit: number): number => limit / (key === "request_percentage" ? 100 : 1000);

/** One broker's meters. Limits are read from the image at each use, so a change applies at once. */
export class Quotas {
  readonly #clock: Clock;
  readonly #image: ClusterImage;
  readonly #burstMs: number;
  readonly #meters = new Map<string, Meter>();

  constructor(clock: Clock, settings: Settings, image: ClusterImage) {
    this.#clock = clock;
    this.#image = image;
    this.#burstMs = settings["quota.window.size.seconds"] * 1000;
  }

  /** Counts bytes, or milliseconds of handling, and gives the throttle time in milliseconds. */
  record(key: QuotaKey, identity: Identity, amount: number): number {
    const quota = resolveQuota(this.#image, key, identity);
    if (quota === undefined) return 0;
    const rate = perMs(key, quota.limit);
    const level = this.#fill(`${key} ${quota.sharedBy}`, rate, amount);
    // One long pause of the broker must not be charged to a client for minutes.
    const longestMs = key === "request_percentage" ? this.#burstMs : MAX_INT;
    return Math.min(Math.max(Math.round(level / rate - this.#burstMs), 0), longestMs);
  }

  /** The most that one fetch should return, so that its throttle time stays short. */
  maxFetchBytes(identity: Identity): number {
    const quota = resolveQuota(this.#image, "consumer_byte_rate", identity);
    return quota === undefined ? Infinity : Math.ceil((quota.limit * this.#burstMs) / 1000);
  }

  #fill(name: string, rate: number, amount: number): number {
    const atMs = this.#clock.monotonicMs();
    const before = this.#meters.get(name);
    const level =
      amount + (before === undefined ? 0 : Math.max(before.level - (atMs - before.atMs) * rate, 0));
    this.#meters.delete(name);
    this.#meters.set(name, { level, atMs });
    if (this.#meters.size > MAX_METERS) {
      const [oldest = name] = this.#meters.keys();
      this.#meters.delete(oldest);
    }
    return level;
  }
}
