import type { Transport } from "@millrace/rpc";
import type { KafkaClient } from "../kafka/client.ts";
import type { MethodName, RequestOf, ResponseOf } from "../messages/types.ts";

/** Facts about this gateway, for the few handlers that report them. */
export interface GatewayInfo {
  readonly gatewayId: number;
  readonly authenticationSchemes: readonly string[];
  readonly zooKeeperConnect: string;
  readonly transport: Pick<Transport, "probe">;
}

/** Serves one admin method. It keeps no state, and reaches the cluster in the caller's name. */
export type Handler<Name extends MethodName> = (
  client: KafkaClient,
  request: RequestOf<Name>,
) => Promise<ResponseOf<Name>>;

export type HandlerWithInfo<Name extends MethodName> = (
  client: KafkaClient,
  request: RequestOf<Name>,
  modules: { readonly gatewayInfo: GatewayInfo },
) => Promise<ResponseOf<Name>>;
