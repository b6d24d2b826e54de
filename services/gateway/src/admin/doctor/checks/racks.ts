import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import type { Problem } from "../../../messages/types.ts";
import { type CheckInput, NOTICE, problemWith } from "./check.ts";

/** A cluster that is only partly set up for fetching from followers works, and so nobody notices the traffic between racks. */
export function checkRacks({ client }: CheckInput): Problem[] {
  const brokers = [...client.image.members("broker").values()];
  const unset = brokers.filter(
    ({ defaults }) => defaults["replica.selector.class"] !== RACK_AWARE_REPLICA_SELECTOR,
  );
  if (unset.length === brokers.length) return [];
  const members = [...brokers, ...client.image.members("gateway").values()];
  return [
    ...problemWith(
      NOTICE,
      unset.map(({ id }) => `broker ${id}`),
      "broker",
      "cannot serve consumers as a follower or send them to one, although others can.",
      `Set replica.selector.class=${RACK_AWARE_REPLICA_SELECTOR} on every broker.`,
    ),
    ...problemWith(
      NOTICE,
      members.filter(({ rack }) => rack === "").map(({ role, id }) => `${role} ${id}`),
      "service",
      "without a rack, in a cluster whose consumers read from their own racks.",
      "Set broker.rack on every broker and gateway.",
    ),
  ];
}
