import type { ClusterLink } from "@millrace/membership";
import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode, errorName } from "@millrace/protocol";
import { BrokerService, type ReadOwnedResponse, RpcError, type Unary } from "@millrace/rpc";

const READ_BYTES = 1024 * 1024;
const READ_TIMEOUT_MS = 10_000;
/** Lets the leader's own answer to a timeout arrive before the call's deadline. */
const REPLY_MARGIN_MS = 500;

/** The log could not be reached, or refused. The outcome of an append is unknown. */
export class LogFault extends Error {
  override readonly name = "LogFault";
}

/** An internal partition's log, as one owner epoch may use it. Both methods reject with a LogFault. */
export interface PartitionLog {
  readonly ownerEpoch: number;
  read(offset: number, signal: AbortSignal): Promise<ReadOwnedResponse>;
  /** Resolves when the records are committed. */
  append(expectedOffset: number, records: Buffer, signal: AbortSignal): Promise<void>;
}

export function remoteLog(
  link: ClusterLink,
  { topic, partition }: TopicPartition,
  ownerEpoch: number,
  timeoutMs: number,
): PartitionLog {
  async function callLeader<Request, Response extends { readonly errorCode: number }>(
    method: Unary<Request, Response>,
    request: Request,
    withinMs: number,
    signal: AbortSignal,
  ): Promise<Response> {
    const state = link.image.partition(topic, partition);
    const leader = state && link.image.members("broker").get(state.leader);
    if (leader === undefined) throw new LogFault("it has no leader");
    try {
      const response = await link.channels.to(leader.rpcAddress).call(method, request, withinMs, signal);
      if (response.errorCode === ErrorCode.NONE) return response;
      throw new LogFault(`broker ${leader.id} answered ${errorName(response.errorCode)}`);
    } catch (error) {
      throw error instanceof RpcError ? new LogFault(`broker ${leader.id}: ${error.message}`) : error;
    }
  }

  const owned = { topic, partition, ownerEpoch };
  return {
    ownerEpoch,
    read(offset, signal) {
      const request = { ...owned, offset, maxBytes: READ_BYTES };
      return callLeader(BrokerService.readOwned, request, READ_TIMEOUT_MS, signal);
    },
    async append(expectedOffset, records, signal) {
      const request = { ...owned, expectedOffset, records, timeoutMs };
      await callLeader(BrokerService.appendOwned, request, timeoutMs + REPLY_MARGIN_MS, signal);
    },
  };
}
