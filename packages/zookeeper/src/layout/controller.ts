import { OperatingFault } from "@millrace/runtime";
import { ZnodeJson } from "./znode-json.ts";

export const CONTROLLER_PATH = "/controller";
export const CONTROLLER_EPOCH_PATH = "/controller_epoch";
export const CLUSTER_ID_PATH = "/cluster/id";

const CONTROLLER_VERSION = 2;
const CLUSTER_ID_VERSION = 1;
/**
 * The same format, in a cluster that has finalized a feature. Every service of release 0.1.0 reads this znode before
 * it does anything, and stops at this version with "Upgrade Millrace". Kafka ignores the version.
 */
const UPGRADED_CLUSTER_ID_VERSION = 2;

export interface ActiveController {
  readonly id: number;
  readonly rpcAddress: string;
}

export function encodeController({ id, rpcAddress }: ActiveController, nowMs: number): string {
  const timestamp = String(nowMs);
  return JSON.stringify({
    version: CONTROLLER_VERSION,
    brokerid: id,
    timestamp,
    kraftControllerEpoch: -1,
    rpc_address: rpcAddress,
  });
}

export function decodeController(data: string): ActiveController {
  const json = new ZnodeJson(CONTROLLER_PATH, data, CONTROLLER_VERSION);
  return { id: json.integer("brokerid"), rpcAddress: json.string("rpc_address") };
}

export function encodeControllerEpoch(epoch: number): string {
  return String(epoch);
}

export function decodeControllerEpoch(data: string): number {
  if (/^\d{1,10}$/.test(data)) return Number(data);
  throw new OperatingFault(`ZooKeeper ${CONTROLLER_EPOCH_PATH} does not hold a number.`);
}

export function encodeClusterId(id: string, hasFeatures = false): string {
  return JSON.stringify({
    version: String(hasFeatures ? UPGRADED_CLUSTER_ID_VERSION : CLUSTER_ID_VERSION),
    id,
  });
}

export function decodeClusterId(data: string): string {
  return new ZnodeJson(CLUSTER_ID_PATH, data, UPGRADED_CLUSTER_ID_VERSION).string("id");
}
