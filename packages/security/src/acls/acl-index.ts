import type { Acl } from "@millrace/metadata";
import { PatternType } from "@millrace/protocol";
import { canonicalAddress } from "./address.ts";

export const WILDCARD = "*";
export const EVERY_USER = "User:*";

export type AclsByPrincipal = Map<string, Acl[]>;

function append(acls: AclsByPrincipal, acl: Acl): void {
  const known = acls.get(acl.principal);
  if (known === undefined) acls.set(acl.principal, [acl]);
  else known.push(acl);
}

/** The ACLs of one resource type. A lookup costs one probe for each length of prefix in use. */
export class AclIndex {
  readonly byPrincipal: AclsByPrincipal = new Map();
  readonly #literal = new Map<string, AclsByPrincipal>();
  readonly #prefixed = new Map<string, AclsByPrincipal>();
  readonly #prefixLengths = new Set<number>();

  add(given: Acl): void {
    const acl = { ...given, host: canonicalAddress(given.host) };
    const isPrefix = acl.patternType === PatternType.PREFIXED;
    const patterns = isPrefix ? this.#prefixed : this.#literal;
    const acls = patterns.get(acl.resourceName) ?? new Map();
    patterns.set(acl.resourceName, acls);
    append(acls, acl);
    append(this.byPrincipal, acl);
    if (isPrefix) this.#prefixLengths.add(acl.resourceName.length);
  }

  /** The ACLs of each pattern that covers the name. */
  covering(name: string): AclsByPrincipal[] {
    const found = [this.#literal.get(name), this.#literal.get(WILDCARD)];
    for (const length of this.#prefixLengths) {
      if (length <= name.length) found.push(this.#prefixed.get(name.slice(0, length)));
    }
    return found.filter((acls) => acls !== undefined);
  }
}
