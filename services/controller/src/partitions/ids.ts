import type { BrokerId } from "@millrace/metadata";

export type Ids = readonly BrokerId[];

export function without(ids: Ids, dropped: Ids): Ids {
  return ids.filter((id) => !dropped.includes(id));
}

export function within(ids: Ids, kept: Ids): Ids {
  return ids.filter((id) => kept.includes(id));
}

export function union(ids: Ids, added: Ids): Ids {
  return [...ids, ...without(added, ids)];
}

export function sameIds(a: Ids, b: Ids): boolean {
  return a === b || (a.length === b.length && a.every((id, index) => id === b[index]));
}

export function hasRepeats(ids: Ids): boolean {
  return new Set(ids).size !== ids.length;
}
