import type { ClusterImage } from "@millrace/metadata";
import { type Clock, MAX_INT, type Settings } from "@millrace/runtime";
import type { Identity } from "../authorization/authorizer.ts";
import { Meters } from "./meters.ts";
import type { QuotaKey } from "./quota-entity.ts";
import { resolveQuota } from "./resolve-quota.ts";

/** A percent of one thread is 10 ms each second. */
const perMs = (key: QuotaKey, limit: number): number => limit / (key === "request_percentage" ? 100 : 1000);

/** One broker's meters. Limits are read from the image at each use, so a change applies at once. */
export class Quotas {
  readonly #image: ClusterImage;
  readonly #burstMs: number;
  readonly #meters: Meters;

  constructor(clock: Clock, settings: Settings, image: ClusterImage) {
    this.#meters = new Meters(clock);
    this.#image = image;
    this.#burstMs = settings["quota.window.size.seconds"] * 1000;
  }

  /** Counts bytes, or milliseconds of handling, and gives the throttle time in milliseconds. */
  record(key: QuotaKey, identity: Identity, amount: number): number {
    const quota = resolveQuota(this.#image, key, identity);
    if (quota === undefined) return 0;
    const drainMs = this.#meters.fill(`${key} ${quota.sharedBy}`, perMs(key, quota.limit), amount);
    // One long pause of the broker must not be charged to a client for minutes.
    const longestMs = key === "request_percentage" ? this.#burstMs : MAX_INT;
    return Math.min(Math.max(Math.round(drainMs - this.#burstMs), 0), longestMs);
  }

  /** The most that one fetch should return, so that its throttle time stays short. */
  maxFetchBytes(identity: Identity): number {
    const quota = resolveQuota(this.#image, "consumer_byte_rate", identity);
    return quota === undefined ? Infinity : Math.ceil((quota.limit * this.#burstMs) / 1000);
  }
}
