import { type ClusterImage, DEFAULT_ENTITY, desanitize } from "@millrace/metadata";
import { type Clock, MAX_INT, type Settings } from "@millrace/runtime";
import { canonicalAddress } from "../acls/address.ts";
import { Meters } from "./meters.ts";
import { CONNECTION_RATE_KEY, parseQuota } from "./quota-entity.ts";

const RATE = "max.connection.creation.rate";
/** A client would give up on a connection that waited longer. */
const MAX_DELAY_MS = 10_000;

export type ConnectionAdmission =
  | { readonly kind: "accept"; readonly delayMs: number }
  /** It is held before it is closed, which slows a client that connects in a loop. */
  | { readonly kind: "refuse"; readonly delayMs: number; readonly limit: string };

/** One broker's limits on new connections: of each address, of each listener and of them all (KIP-612). */
export class ConnectionQuotas {
  /** Apart, so that many addresses cannot push out the broker's own meters. */
  readonly #addressMeters: Meters;
  readonly #brokerMeters: Meters;
  #settings: Settings;
  #ratesByAddress = new Map<string, number | undefined>();

  constructor(clock: Clock, settings: Settings) {
    this.#addressMeters = new Meters(clock);
    this.#brokerMeters = new Meters(clock);
    this.#settings = settings;
  }

  configure(settings: Settings, image: Pick<ClusterImage, "configs">): void {
    this.#settings = settings;
    this.#ratesByAddress = new Map(
      [...image.configs("ips")].map(([name, values]) => [
        canonicalAddress(desanitize(name)),
        parseQuota(values[CONNECTION_RATE_KEY]),
      ]),
    );
  }

  /** The address is canonical. A connection that is refused counts against nothing. */
  admit(listener: string, address: string): ConnectionAdmission {
    const settings = this.#settings;
    const burstMs = settings["quota.window.size.seconds"] * 1000;
    const ofAddress = this.#ratesByAddress.get(address) ?? this.#ratesByAddress.get(DEFAULT_ENTITY);
    const ofListener = settings.given.get(`listener.name.${listener.toLowerCase()}.${RATE}`);
    const limits = [
      {
        meters: this.#addressMeters,
        name: address,
        rate: ofAddress,
        maxWaitMs: 0,
        limit: CONNECTION_RATE_KEY,
      },
      { meters: this.#brokerMeters, name: "", rate: settings[RATE], maxWaitMs: MAX_DELAY_MS, limit: RATE },
      {
        meters: this.#brokerMeters,
        name: listener,
        rate: Number(ofListener),
        maxWaitMs: MAX_DELAY_MS,
        limit: RATE,
      },
    ].flatMap(({ rate = MAX_INT, ...rest }) =>
      // As in Kafka, a rate of 0 still lets one connection through each second.
      rate < MAX_INT ? { ...rest, perMs: Math.max(rate, 1) / 1000 } : [],
    );
    let delayMs = 0;
    for (const { meters, name, perMs, maxWaitMs, limit } of limits) {
      const waitMs = Math.round(meters.fill(name, perMs, 0) + 1 / perMs - burstMs);
      if (waitMs > maxWaitMs) return { kind: "refuse", delayMs: Math.min(waitMs, burstMs), limit };
      delayMs = Math.max(delayMs, waitMs);
    }
    for (const { meters, name, perMs } of limits) meters.fill(name, perMs, 1);
    return { kind: "accept", delayMs };
  }
}
