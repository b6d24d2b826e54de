import { onAbort } from "@millrace/runtime";
import type { CallRegistry } from "../../calls/call-registry.ts";
import type { Identity } from "../../calls/identity.ts";
import type { Consumers } from "../../consume/consumers.ts";
import { GatewayError } from "../../messages/errors.ts";
import { RestError } from "../http/errors.ts";
import { ConsumerInstance, type InstanceOptions } from "./instance.ts";

const keyFor = ({ principal }: Identity, group: string, name: string): string =>
  JSON.stringify([principal, group, name]);

/** A gateway's consumer instances. Each exists only for the principal that created it. */
export class ConsumerInstances {
  readonly #calls: CallRegistry;
  readonly #consumers: Consumers;
  readonly #timeoutMs: number;
  readonly #open = new Map<string, ConsumerInstance>();

  constructor(calls: CallRegistry, consumers: Consumers, timeoutMs: number) {
    this.#calls = calls;
    this.#consumers = consumers;
    this.#timeoutMs = timeoutMs;
  }

  create(identity: Identity, name: string, options: InstanceOptions): void {
    const key = keyFor(identity, options.group, name);
    if (this.#open.has(key)) {
      const message = `name: the group has an instance "${name}" already.`;
      throw new RestError(40902, "ALREADY_EXISTS", message, "name");
    }
    // It outlives the token that created it, since each later request brings its own.
    const call = this.#calls.begin({ ...identity, expiresAtMs: undefined }, "instance");
    this.#open.set(key, new ConsumerInstance(call, this.#consumers, this.#timeoutMs, options));
    onAbort(call.signal, () => this.#open.delete(key));
  }

  find(identity: Identity, group: string, name: string): ConsumerInstance {
    const instance = this.#open.get(keyFor(identity, group, name));
    if (instance === undefined) {
      throw new RestError(
        40403,
        "NOT_FOUND",
        "Consumer instance not found. It may have timed out or been ended to free memory, or belong to another gateway.",
        "instance",
      );
    }
    // It reads as a caller at its creator's address. Behind proxies that changes, so it counts only where an ACL says so.
    if (instance.clientAddress !== identity.clientAddress && instance.hasHostAcl) {
      throw new GatewayError(
        "PERMISSION_DENIED",
        "Your rights depend on your address, and the instance was created from another. Create one from here.",
        { field: "instance" },
      );
    }
    instance.touch();
    return instance;
  }
}
