import * as Kafka from "@millrace/protocol";
import type { Acl } from "../messages/types.ts";

/** Kafka's number for "any", which the public API spells as an unspecified value. */
const ANY = 1;

export interface AclEnum<Name> {
  readonly names: readonly Name[];
  /** In a filter, it matches any. */
  readonly unspecified: Name;
  toKafka(name: Name): number;
  fromKafka(code: number): Name;
}

/** The public enums of ACLs have Kafka's names, behind a prefix. */
function aclEnum<Name extends string>(
  prefix: string,
  kafka: Readonly<Record<string, number>>,
): AclEnum<Name> {
  const unspecified = `${prefix}_UNSPECIFIED` as Name;
  const named = Object.entries(kafka).filter(([, code]) => code > ANY);
  const codes = new Map(named.map(([name, code]) => [`${prefix}_${name}` as Name, code]));
  const names = [...codes.keys()];
  return {
    names,
    unspecified,
    toKafka: (name) => codes.get(name) ?? ANY,
    fromKafka: (code) => names.find((name) => codes.get(name) === code) ?? unspecified,
  };
}

export const RESOURCE_TYPES = aclEnum<Acl["resourceType"]>("RESOURCE_TYPE", Kafka.ResourceType);
export const PATTERN_TYPES = aclEnum<Acl["patternType"]>("PATTERN_TYPE", Kafka.PatternType);
export const OPERATIONS = aclEnum<Acl["operation"]>("OPERATION", Kafka.Operation);
export const PERMISSIONS = aclEnum<Acl["permission"]>("PERMISSION", Kafka.PermissionType);
