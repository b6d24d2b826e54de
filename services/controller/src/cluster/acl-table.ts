import { type Acl, aclKey } from "@millrace/metadata";
import { type AclResource, aclPath } from "@millrace/zookeeper";
import type { Changes } from "./changes.ts";

/** The ACLs, grouped by resource as they are stored. */
export class AclTable {
  readonly #changes: () => Changes;
  readonly #byResource = new Map<string, Map<string, Acl>>();
  readonly #byKey = new Map<string, Acl>();

  constructor(changes: () => Changes) {
    this.#changes = changes;
  }

  get byKey(): ReadonlyMap<string, Acl> {
    return this.#byKey;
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
    this.#changes().acls.set(aclKey(acl), acl);
  }

  remove(acl: Acl): void {
    const path = aclPath(acl);
    const acls = this.#byResource.get(path);
    if (!acls?.delete(aclKey(acl))) return;
    if (acls.size === 0) this.#byResource.delete(path);
    this.#byKey.delete(aclKey(acl));
    this.#changes().acls.set(aclKey(acl), acl);
  }
}
