import type { ClusterLink } from "@millrace/membership";
import type { Transport } from "@millrace/rpc";
import type { Host, Settings } from "@millrace/runtime";
import type { Gate } from "./network/gate.ts";

/** What a started gateway gives to the parts that it loads later. */
export interface Surroundings {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly link: ClusterLink;
  readonly gate: Gate;
  notReady(): string | undefined;
}
