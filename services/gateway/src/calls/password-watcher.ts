import type { ClusterLink } from "@millrace/membership";
import { onAbort } from "@millrace/runtime";
import { GatewayError } from "../messages/errors.ts";
import type { Call } from "./call.ts";

/** Ends the streams whose password has been changed or removed. */
export class PasswordWatcher {
  readonly close: () => void;
  readonly #checks = new Map<Call, () => Promise<boolean>>();
  readonly #due = new Set<Call>();
  #isChecking = false;

  constructor(link: ClusterLink) {
    this.close = link.onDelta(({ isSnapshot, configs }) => {
      if (isSnapshot || configs.some(({ type }) => type === "users")) void this.#check(this.#checks.keys());
    });
  }

  watch(call: Call, isStillValid: () => Promise<boolean>): void {
    this.#checks.set(call, isStillValid);
    onAbort(call.signal, () => this.#checks.delete(call));
    // The password may have changed while it was being hashed.
    void this.#check([call]);
  }

  /** One at a time: a password that has stayed is remembered, but any other is hashed, which competes with logins. */
  async #check(calls: Iterable<Call>): Promise<void> {
    for (const call of calls) this.#due.add(call);
    if (this.#isChecking) return;
    this.#isChecking = true;
    for (const call of this.#due) {
      this.#due.delete(call);
      if ((await this.#checks.get(call)?.()) === false)
        call.end(new GatewayError("UNAUTHENTICATED", "The password has been changed or removed."));
    }
    this.#isChecking = false;
  }
}
