import type { Core, Identity } from "../../core/core.ts";
import { onAbort } from "../../core/waiting.ts";
import { RestError } from "../errors.ts";
import { Instance, type InstanceOptions } from "./instance.ts";

const keyFor = ({ principal }: Identity, group: string, name: string): string =>
  JSON.stringify([principal, group, name]);

/** A gateway's consumer instances. Each exists only for the principal that created it. */
export class Instances {
  readonly #core: Core;
  readonly #open = new Map<string, Instance>();

  constructor(core: Core) {
    this.#core = core;
  }

  create(identity: Identity, name: string, options: InstanceOptions): void {
    const key = keyFor(identity, options.group, name);
    if (this.#open.has(key))
      throw new RestError(
        40902,
        "ALREADY_EXISTS",
        `name: the group has an instance "${name}" already.`,
        "name",
      );
    // It outlives the token that created it, since each later request brings its own.
    const call = this.#core.begin({ ...identity, expiresAtMs: undefined }, "instance");
    this.#open.set(key, new Instance(call, options));
    onAbort(call.signal, () => this.#open.delete(key));
  }

  find(identity: Identity, group: string, name: string): Instance {
    const instance = this.#open.get(keyFor(identity, group, name));
    if (instance === undefined) {
      throw new RestError(
        40403,
        "NOT_FOUND",
        "Consumer instance not found. It may have timed out, or belong to another gateway.",
        "instance",
      );
    }
    instance.touch();
    return instance;
  }
}
