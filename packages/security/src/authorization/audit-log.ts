import type { Host, Logger } from "@millrace/runtime";
import type { Identity } from "./authorizer.ts";

/** One request can name a great many resources, and must not fill the disk by being denied them. */
const MAX_DENIALS_PER_SECOND = 100;

/** Lines of the service's log that carry `audit: true`. A quieter log.level does not drop them. */
export class AuditLog {
  readonly #host: Pick<Host, "clock">;
  readonly #logger: Logger;
  #second = -1;
  #denials = 0;
  #omitted = 0;

  constructor(host: Pick<Host, "clock" | "logger">) {
    this.#host = host;
    this.#logger = host.logger.child(
      { audit: true },
      host.logger.level === "silent" ? {} : { level: "info" },
    );
  }

  /** The next line that is written says how many were left out before it. */
  denied(identity: Identity, details: object): void {
    const second = Math.floor(this.#host.clock.monotonicMs() / 1000);
    if (second !== this.#second) this.#denials = 0;
    this.#second = second;
    if (++this.#denials > MAX_DENIALS_PER_SECOND) {
      this.#omitted++;
      return;
    }
    this.#logger.warn(
      { ...fieldsOf(identity), ...details, omittedBefore: this.#omitted || undefined },
      "Denied",
    );
    this.#omitted = 0;
  }

  changed(identity: Identity, action: string, details: object): void {
    this.#logger.info({ ...fieldsOf(identity), action, details }, "Changed");
  }
}

function fieldsOf({ principal, clientAddress, clientId }: Identity): Identity {
  return { principal, clientAddress, clientId };
}
