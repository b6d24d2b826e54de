import type { ClusterImage } from "@millrace/metadata";
import { defineApi, ErrorCode, HandlerTable, WriteTxnMarkers } from "@millrace/protocol";
import { Batch, batchPositions } from "@millrace/records";
import {
  type AppendOwnedRequest,
  BrokerService,
  handleEnvelope,
  type ReadOwnedRequest,
  type ReadOwnedResponse,
  type Route,
  serveEnvelope,
  serveUnary,
} from "@millrace/rpc";
import type { Host } from "@millrace/runtime";

class ScriptedLog {
  batches: Buffer[] = [];
  endOffset = 0;
  highWatermark = 0;
}

/** The leader of every partition, whose commits and markers a test can hold back or fail. */
export class ScriptedBroker {
  /** How many batches each append carried. */
  readonly appends: number[] = [];
  /** Such as "orders-0 commit 1000/0". */
  readonly markers: string[] = [];
  reads = 0;
  markerRequests = 0;
  markerError: ErrorCode = ErrorCode.NONE;
  /** Decides what becomes of each append. */
  appendOutcome: () => "commit" | "refuse" | "commit and time out" = () => "commit";
  readonly #image: ClusterImage;
  readonly #logs = new Map<string, ScriptedLog>();
  #stalled: (() => void)[] | undefined;

  constructor(image: ClusterImage) {
    this.#image = image;
  }

  log(topic: string, partition = 0): ScriptedLog {
    const log = this.#logs.get(`${topic}-${partition}`) ?? new ScriptedLog();
    this.#logs.set(`${topic}-${partition}`, log);
    return log;
  }

  /** Appends reach the log and are not committed until `resume`. */
  stall(): void {
    this.#stalled = [];
  }

  resume(): void {
    for (const commit of this.#stalled ?? []) commit();
    this.#stalled = undefined;
  }

  routes(host: Host): Route[] {
    const markers = defineApi(WriteTxnMarkers, { versions: [1, 2], access: "open" }, (request) => {
      this.markerRequests++;
      return {
        markers: request.markers.map(({ producerId, producerEpoch, transactionResult, topics }) => ({
          producerId,
          topics: topics.map(({ name, partitionIndexes }) => ({
            name,
            partitions: partitionIndexes.map((partitionIndex) => {
              const marker = `${name}-${partitionIndex} ${transactionResult ? "commit" : "abort"} ${producerId}/${producerEpoch}`;
              if (this.markerError === ErrorCode.NONE) this.markers.push(marker);
              return { partitionIndex, errorCode: this.markerError };
            }),
          })),
        })),
      };
    });
    const table = new HandlerTable([markers]);
    return [
      serveUnary(BrokerService.readOwned, (request) => this.#read(request)),
      serveUnary(BrokerService.appendOwned, async (request) => ({ errorCode: await this.#append(request) })),
      serveEnvelope(host, async (envelope) => ({
        body: await handleEnvelope(table, envelope, null),
        position: null,
      })),
    ];
  }

  #isFenced({ topic, partition, ownerEpoch }: ReadOwnedRequest | AppendOwnedRequest): boolean {
    return this.#image.partition(topic, partition)?.leaderEpoch !== ownerEpoch;
  }

  /** Gives few batches at a time, so that loads take several reads. */
  #read(request: ReadOwnedRequest): ReadOwnedResponse {
    this.reads++;
    const { batches, highWatermark, endOffset } = this.log(request.topic, request.partition);
    const isWanted = (batch: Buffer): boolean =>
      Batch.lastOffset(batch, 0) >= request.offset && Batch.lastOffset(batch, 0) < highWatermark;
    return {
      errorCode: this.#isFenced(request) ? ErrorCode.FENCED_LEADER_EPOCH : ErrorCode.NONE,
      records: Buffer.concat(batches.filter(isWanted).slice(0, 20)),
      highWatermark,
      logEndOffset: endOffset,
    };
  }

  async #append(request: AppendOwnedRequest): Promise<ErrorCode> {
    const { records, expectedOffset } = request;
    const log = this.log(request.topic, request.partition);
    if (this.#isFenced(request)) return ErrorCode.FENCED_LEADER_EPOCH;
    if (expectedOffset !== log.endOffset) return ErrorCode.OFFSET_OUT_OF_RANGE;
    const outcome = this.appendOutcome();
    if (outcome === "refuse") return ErrorCode.NOT_ENOUGH_REPLICAS;

    const positions = [...batchPositions(records)];
    this.appends.push(positions.length);
    for (const at of positions) {
      log.batches.push(Buffer.from(records.subarray(at, at + Batch.size(records, at))));
      log.endOffset = Batch.lastOffset(records, at) + 1;
    }
    const stalled = this.#stalled;
    if (stalled !== undefined) await new Promise<void>((resolve) => stalled.push(resolve));
    log.highWatermark = log.endOffset;
    return outcome === "commit" ? ErrorCode.NONE : ErrorCode.REQUEST_TIMED_OUT;
  }
}
