import type { ClusterLink } from "@millrace/membership";
import type { BrokerId, ClusterImage } from "@millrace/metadata";
import { apiDefinerFor } from "@millrace/protocol";
import type { ProduceChecker } from "@millrace/records";
import type { Host, Settings } from "@millrace/runtime";
import type { Caller, Callers, Quotas } from "@millrace/security";
import type { Slice } from "@millrace/storage";
import type { FetchSessions } from "../fetch/sessions.ts";
import type { Coordinators } from "../forwarding/coordinators.ts";
import type { ProducerChurn } from "../produce/producer-churn.ts";
import type { ProducerIds } from "../produce/producer-ids.ts";
import type { TransactionGuards } from "../produce/transaction-guards.ts";
import type { Replicas } from "../replication/index.ts";
import type { Deadlines } from "./deadlines.ts";
import type { Login } from "./login.ts";
import type { Patience } from "./patience.ts";

/** The parts of a broker that its handlers use. */
export interface Broker {
  readonly id: BrokerId;
  readonly host: Host;
  readonly settings: Settings;
  readonly link: ClusterLink;
  readonly image: ClusterImage;
  readonly replicas: Replicas;
  readonly callers: Callers;
  readonly quotas: Quotas;
  readonly checker: ProduceChecker;
  readonly coordinators: Coordinators;
  readonly deadlines: Deadlines;
  readonly fetchSessions: FetchSessions;
  readonly guards: TransactionGuards;
  readonly producerIds: ProducerIds;
}

/** Where a request came from: a connection, or an envelope. */
export interface Origin {
  /** Undefined in an envelope. */
  readonly listener: string | undefined;
  /** Only in an envelope. Its sender counts on a coordinator never applying it after this monotonic time. */
  readonly expiresAtMs?: number;
  /** Only on a SASL listener. */
  readonly login?: Login | undefined;
  /** Only on a connection. */
  readonly producerChurn?: ProducerChurn;
  readonly patience: Patience;
  /** The request has made its changes and now holds only this much, so the next produce may start. */
  allowNext(heldBytes: number): void;
  /** The caller is over a quota, so its next request must wait this long. */
  throttle(delayMs: number): void;
}

/**
 * One request on its way to a reply. The Buffers in a request are reused once its handler has
 * returned, so a handler that needs them after an `await` copies them first.
 */
export interface Exchange {
  readonly broker: Broker;
  readonly caller: Caller;
  readonly origin: Origin;
  /** The slices in the reply. Whoever sends or drops the reply releases them. */
  readonly slices: Slice[];
  /** A client that sent acks=0 reads no reply, and learns of an error only by being disconnected. */
  ending: "reply" | "last reply" | "silence" | "disconnect";
}

export const defineApi = apiDefinerFor<Exchange>();
