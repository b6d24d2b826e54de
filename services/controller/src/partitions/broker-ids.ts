import type { BrokerId } from "@millrace/metadata";

export type BrokerIds = readonly BrokerId[];

export function without(ids: BrokerIds, dropped: BrokerIds): BrokerIds {
  return ids.filter((id) => !dropped.includes(id));
}

export function intersection(ids: BrokerIds, kept: BrokerIds): BrokerIds {
  return ids.filter((id) => kept.includes(id));
}

export function union(ids: BrokerIds, added: BrokerIds): BrokerIds {
  return [...ids, ...without(added, ids)];
}

export function sameIds(a: BrokerIds, b: BrokerIds): boolean {
  return a === b || (a.length === b.length && a.every((id, index) => id === b[index]));
}

export function hasRepeats(ids: BrokerIds): boolean {
  return new Set(ids).size !== ids.length;
}
