import type { Core, Identity } from "../../core/core.ts";
import { GatewayError } from "../../core/failure.ts";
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
        "Consumer instance not found. It may have timed out or been ended to free memory, or belong to another gateway.",
        "instance",
      );
    }
    // It reads as a caller at its creator's address. Behind proxies that changes, so it counts only where an ACL says so.
    if (instance.clientAddress !== identity.clientAddress && this.#hasHostAcl(identity.principal)) {
      throw new GatewayError(
        "PERMISSION_DENIED",
        "Your rights depend on your address, and the instance was created from another. Create one from here.",
        { field: "instance" },
      );
    }
    instance.touch();
    return instance;
  }

  #hasHostAcl(principal: string): boolean {
    return [...this.#core.link.image.acls.values()].some(
      (acl) => acl.host !== "*" && (acl.principal === principal || acl.principal === "User:*"),
    );
  }
}
