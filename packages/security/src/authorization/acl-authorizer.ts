import type { Acl, ClusterImage, Position } from "@millrace/metadata";
import { Operation, PatternType, PermissionType, type ResourceType } from "@millrace/protocol";
import { AclIndex, type AclsByPrincipal, EVERY_USER, WILDCARD } from "../acls/acl-index.ts";
import type { Authorizer, Identity } from "./authorizer.ts";

/** An operation is also allowed by an ACL that allows one of these. A denial implies nothing. */
const IMPLIED_BY: ReadonlyMap<number, readonly number[]> = new Map<number, number[]>([
  [Operation.DESCRIBE, [Operation.READ, Operation.WRITE, Operation.DELETE, Operation.ALTER]],
  [Operation.DESCRIBE_CONFIGS, [Operation.ALTER_CONFIGS]],
]);

const isAllow = (acl: Acl): boolean => acl.permissionType === PermissionType.ALLOW;

function collect(into: Acl[], acls: AclsByPrincipal, identity: Identity, operation: Operation): Acl[] {
  for (const principal of [identity.principal, EVERY_USER]) {
    for (const acl of acls.get(principal) ?? []) {
      if (acl.host !== WILDCARD && acl.host !== identity.clientAddress) continue;
      const isNamed = acl.operation === operation || acl.operation === Operation.ALL;
      if (isNamed || (isAllow(acl) && IMPLIED_BY.get(operation)?.includes(acl.operation))) into.push(acl);
    }
  }
  return into;
}

/** Kafka's rules over the image's ACLs: a denial wins, and otherwise something must allow. */
export class AclAuthorizer implements Authorizer {
  readonly #image: () => ClusterImage;
  readonly #allowWithoutAcl: boolean;
  readonly #indexes = new Map<number, AclIndex>();
  #indexed: readonly Acl[] = [];
  #checkedAt: Position | undefined;

  constructor(image: () => ClusterImage, allowWithoutAcl: boolean) {
    this.#image = image;
    this.#allowWithoutAcl = allowWithoutAcl;
  }

  authorize(identity: Identity, operation: Operation, type: ResourceType, name: string): boolean {
    const patterns = this.#index(type)?.covering(name) ?? [];
    if (patterns.length === 0) return this.#isOpenByDefault();
    const applying: Acl[] = [];
    for (const acls of patterns) collect(applying, acls, identity, operation);
    return applying.length > 0 && applying.every(isAllow);
  }

  authorizeAny(identity: Identity, operation: Operation, type: ResourceType): boolean {
    const index = this.#index(type);
    if (index === undefined) return this.#isOpenByDefault();
    // No ACL has an empty name, so only a wildcard covers it: it stands for a resource that none names.
    if (this.authorize(identity, operation, type, "")) return true;
    return collect([], index.byPrincipal, identity, operation).some(({ patternType, resourceName }) => {
      const sample = patternType === PatternType.PREFIXED ? `${resourceName}\0` : resourceName;
      return this.authorize(identity, operation, type, sample);
    });
  }

  /** Before the first snapshot, "no ACL" means only that none has arrived yet. */
  #isOpenByDefault(): boolean {
    return this.#allowWithoutAcl && this.#image().position.controllerEpoch >= 0;
  }

  #index(type: ResourceType): AclIndex | undefined {
    const { position, acls } = this.#image();
    if (position !== this.#checkedAt || acls.size !== this.#indexed.length) this.#refresh([...acls.values()]);
    this.#checkedAt = position;
    return this.#indexes.get(type);
  }

  /** Most deltas touch no ACL, and then the index is kept. */
  #refresh(acls: readonly Acl[]): void {
    if (acls.length === this.#indexed.length && acls.every((acl, i) => acl === this.#indexed[i])) return;
    this.#indexed = acls;
    this.#indexes.clear();
    for (const acl of acls) {
      const index = this.#indexes.get(acl.resourceType) ?? new AclIndex();
      this.#indexes.set(acl.resourceType, index);
      index.add(acl);
    }
  }
}
