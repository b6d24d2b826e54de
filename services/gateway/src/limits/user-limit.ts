import { type Settings, usesSasl } from "@millrace/runtime";
import { ANONYMOUS } from "@millrace/security";
import { GatewayError } from "../messages/errors.ts";

/** How much of one of the gateway's totals each user holds, so that one user cannot take all of it. */
export class UserLimit {
  readonly #held = new Map<string, number>();
  readonly #total: number;
  readonly #limit: number;
  readonly #hasNoUsers: boolean;

  constructor(settings: Settings, total: number) {
    this.#total = total;
    this.#limit = Math.max(Math.floor((total * settings["gateway.max.user.percent"]) / 100), 1);
    this.#hasNoUsers = !usesSasl(settings["gateway.security.protocol"]);
  }

  /** Where no credentials are asked for, the anonymous user is everybody. */
  limitOf(principal: string): number {
    return principal === ANONYMOUS && this.#hasNoUsers ? this.#total : this.#limit;
  }

  heldBy(principal: string): number {
    return this.#held.get(principal) ?? 0;
  }

  add(principal: string, amount: number): void {
    const held = this.heldBy(principal) + amount;
    if (held === 0) this.#held.delete(principal);
    else this.#held.set(principal, held);
  }

  /** `what` is the unit, such as "open streams". */
  checkLimit(principal: string, what: string): void {
    const limit = this.limitOf(principal);
    if (this.heldBy(principal) < limit) return;
    throw new GatewayError(
      "RESOURCE_EXHAUSTED",
      `You have ${limit} ${what} in this gateway, which is the limit for one user. Wait for some to end, or raise gateway.max.user.percent.`,
    );
  }
}
