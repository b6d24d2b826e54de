import type { StoreErrorCode } from "./errors.ts";
import type { WatchEvent } from "./store.ts";

/** ZooKeeper's numbers for errors. Any other leaves the outcome unknown. */
export const ERRORS_BY_NUMBER: ReadonlyMap<number, StoreErrorCode> = new Map([
  [-8, "bad-request"],
  [-101, "no-node"],
  [-102, "no-auth"],
  [-103, "bad-version"],
  [-108, "ephemeral-parent"],
  [-110, "node-exists"],
  [-111, "not-empty"],
  [-112, "session-expired"],
  [-114, "no-auth"],
  [-115, "no-auth"],
]);

/** ZooKeeper numbers these from 1. */
export const EVENT_TYPES: readonly WatchEvent["type"][] = ["created", "deleted", "changed", "children"];
