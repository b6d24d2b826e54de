import { type Acl, aclKey } from "@millrace/metadata";
import { textBytes } from "@millrace/protocol";
import { type AclResource, aclPath } from "@millrace/zookeeper";
import type { Changes } from "./changes.ts";

export function aclTextBytes({ resourceName, principal, host }: Acl): number {
  return textBytes(resourceName) + textBytes(principal) + textBytes(host);
}

/** The ACLs, grouped by resource as they are stored. */
export class AclTable {
  readonly #changes: () => Changes;
  readonly #byResource = new Map<string, Map<string, Acl>>();
  readonly #byKey = new Map<string, Acl>();
  #textBytes = 0;

  constructor(changes: () => Changes) {
    this.#changes = changes;
  }

  get byKey(): ReadonlyMap<string, Acl> {
    return this.#byKey;
  }

  /** Of all names, principals and hosts. */
  get textBytes(): number {
    return this.#textBytes;
  }

  on(resource: AclResource): ReadonlyMap<string, Acl> {
    return this.#byResource.get(aclPath(resource)) ?? new Map();
  }

  has(acl: Acl): boolean {
    return this.#byKey.has(aclKey(acl));
  }

  add(acl: Acl): void {
    if (this.has(acl)) return;
    const path = aclPath(acl);
    this.#byResource.set(path, (this.#byResource.get(path) ?? new Map()).set(aclKey(acl), acl));
    this.#byKey.set(aclKey(acl), acl);
    this.#textBytes += aclTextBytes(acl);
    this.#changes().acls.set(aclKey(acl), acl);
  }

  remove(acl: Acl): void {
    const path = aclPath(acl);
    const acls = this.#byResource.get(path);
    if (!acls?.delete(aclKey(acl))) return;
    if (acls.size === 0) this.#byResource.delete(path);
    this.#byKey.delete(aclKey(acl));
    this.#textBytes -= aclTextBytes(acl);
    this.#changes().acls.set(aclKey(acl), acl);
  }
}
