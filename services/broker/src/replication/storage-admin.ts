import { type ClusterImage, NOBODY } from "@millrace/metadata";
import { ErrorCode, Operation } from "@millrace/protocol";
import type {
  DeleteSetAsideRequest,
  DeleteSetAsideResponse,
  DescribeStorageResponse,
  RepairReplicaRequest,
  RepairReplicaResponse,
} from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import {
  type LogId,
  type LogStore,
  type SalvageReport,
  type SetAside,
  StorageError,
} from "@millrace/storage";
import type { Replica } from "./replica.ts";

const MAX_LISTED = 1000;
/** A scrape gets the last count, and starts another if that is older than this. */
const RECOUNT_MS = 60_000;
const DONE = { errorCode: ErrorCode.NONE, errorMessage: "" };
const DENIED = { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED, errorMessage: "" };
const NO_STORAGE = { setAside: [], setAsideCount: 0, setAsideBytes: 0, damaged: [], stalledFolders: [] };
const NO_REPAIR = { state: "", lost: [], setAsideBytes: 0, restoredBatches: 0, unsureTransactions: [] };

interface Failure {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string;
}

interface ReplicaLookup {
  readonly store: LogStore;
  get(topic: string, index: number): Replica | undefined;
}

const bytesOf = (items: readonly SetAside[]): number => items.reduce((sum, item) => sum + item.sizeBytes, 0);

function storageFailure(error: unknown): Failure {
  if (!(error instanceof StorageError)) throw error;
  return { errorCode: ErrorCode.KAFKA_STORAGE_ERROR, errorMessage: error.message };
}

/** An operator's calls about what is damaged or set aside. Each checks the caller's ACLs. */
export class StorageAdmin {
  readonly #host: Host;
  readonly #image: ClusterImage;
  readonly #replicas: ReplicaLookup;
  readonly #stopMetric: () => void;
  #counted: { readonly bytes: number } | undefined;
  #countedAtMs = -Infinity;
  #scan: Promise<SetAside[]> | undefined;
  /** A repair reads a whole log, so one runs at a time. A caller that gave up waiting can join it again. */
  #repair:
    | { readonly request: RepairReplicaRequest; readonly reply: Promise<RepairReplicaResponse> }
    | undefined;

  constructor(host: Host, image: ClusterImage, replicas: ReplicaLookup) {
    this.#host = host;
    this.#image = image;
    this.#replicas = replicas;

    this.#stopMetric = host.metrics.gauge("millrace_log_set_aside_bytes", (report) => {
      if (this.#counted !== undefined) report(this.#counted.bytes);
      if (host.clock.monotonicMs() - this.#countedAtMs >= RECOUNT_MS)
        this.#listSetAside().catch(storageFailure).catch(host.fatal);
    });
  }

  close(): void {
    this.#stopMetric();
  }

  async describe(caller: Caller): Promise<Omit<DescribeStorageResponse, "staleCopies">> {
    if (!caller.mayOnCluster(Operation.DESCRIBE)) return { ...NO_STORAGE, ...DENIED };
    try {
      const all = await this.#listSetAside();
      const damaged = this.#replicas.store.list().flatMap((id) => {
        const replica = id.state === "damaged" ? this.#replicaWith(id) : undefined;
        if (replica?.log?.damage === undefined) return [];
        const { offset, reason } = replica.log.damage;
        return {
          topic: id.topic,
          partition: id.partition,
          offset,
          reason,
          needsRepair: replica.needsSalvage,
        };
      });
      return {
        ...DONE,
        setAside: all.toSorted((a, b) => b.sizeBytes - a.sizeBytes).slice(0, MAX_LISTED),
        setAsideCount: all.length,
        setAsideBytes: bytesOf(all),
        damaged: damaged.sort((a, b) => Number(b.needsRepair) - Number(a.needsRepair)).slice(0, MAX_LISTED),
        stalledFolders: this.#replicas.store
          .describeDirs()
          .flatMap(({ path, isStalled }) => (isStalled ? path : [])),
      };
    } catch (error) {
      return { ...NO_STORAGE, ...storageFailure(error) };
    }
  }

  async deleteSetAside(caller: Caller, request: DeleteSetAsideRequest): Promise<DeleteSetAsideResponse> {
    if (!caller.mayOnCluster(Operation.ALTER)) return { deletedBytes: 0, ...DENIED };
    try {
      const byPath = new Map((await this.#listSetAside()).map((item) => [item.path, item]));
      const paths = [...new Set(request.paths)];
      const failure = paths.map((path) => this.#deletionProblem(path, byPath.get(path))).find(Boolean);
      if (failure !== undefined) return { deletedBytes: 0, ...failure };
      const items = paths.flatMap((path) => byPath.get(path) ?? []);
      caller.audit("DeleteSetAside", { paths });
      for (const item of items) await this.#replicas.store.removeSetAside(item, (id) => this.#isAssigned(id));
      await this.#listSetAside();
      return { ...DONE, deletedBytes: bytesOf(items) };
    } catch (error) {
      return { deletedBytes: 0, ...storageFailure(error) };
    }
  }

  async repair(caller: Caller, request: RepairReplicaRequest): Promise<RepairReplicaResponse> {
    if (!caller.mayOnCluster(Operation.ALTER)) return { ...NO_REPAIR, ...DENIED };
    this.#repair ??= {
      request,
      reply: this.#runRepair(caller, request)
        .catch((error: unknown) => ({ ...NO_REPAIR, ...storageFailure(error) }))
        .finally(() => {
          this.#repair = undefined;
        }),
    };
    const { topic, partition, execute } = this.#repair.request;
    if (topic === request.topic && partition === request.partition && execute === request.execute)
      return this.#repair.reply;
    const errorMessage = `it is busy with a repair of ${topic}-${partition}. Try again when that has ended.`;
    return { ...NO_REPAIR, errorCode: ErrorCode.POLICY_VIOLATION, errorMessage };
  }

  async #runRepair(caller: Caller, request: RepairReplicaRequest): Promise<RepairReplicaResponse> {
    const { topic, partition, execute } = request;
    const replica = this.#replicas.get(topic, partition);
    const log = replica?.log;
    if (replica === undefined || log === undefined) return { ...NO_REPAIR, ...DONE, state: "absent" };
    if (log.damage && !replica.needsSalvage) return { ...NO_REPAIR, ...DONE, state: "refetching" };
    const scan = await log.scanForDamage(replica.salvageOptions);
    if (!scan.isDamaged) return { ...NO_REPAIR, ...DONE, state: "sound" };
    if (!replica.needsSalvage) return { ...NO_REPAIR, ...DONE, state: "refetching" };
    if (!execute) return replyOf("damaged", scan.plan.report);
    const reply = replyOf("repaired", await replica.salvage(scan));
    caller.audit("RepairPartition", { topic, partition, lost: reply.lost });
    return reply;
  }

  #deletionProblem(path: string, item: SetAside | undefined): Failure | undefined {
    if (item === undefined) {
      const errorMessage = `it has set nothing aside at ${path.slice(0, 1000)}.`;
      return { errorCode: ErrorCode.RESOURCE_NOT_FOUND, errorMessage };
    }
    if (this.#image.partition(item.topic, item.partition)?.leader !== NOBODY) return undefined;
    const errorMessage = `${item.topic}-${item.partition} has no leader, and may need ${path}. Bring it back first.`;
    return { errorCode: ErrorCode.POLICY_VIOLATION, errorMessage };
  }

  #replicaWith({ topicId, topic, partition }: LogId): Replica | undefined {
    const replica = this.#replicas.get(topic, partition);
    return replica?.id.topicId === topicId ? replica : undefined;
  }

  #isAssigned(id: LogId): boolean {
    return this.#replicaWith(id) !== undefined;
  }

  /** Callers share one scan. */
  #listSetAside(): Promise<SetAside[]> {
    this.#countedAtMs = this.#host.clock.monotonicMs();
    this.#scan ??= this.#replicas.store
      .findSetAside((id) => this.#isAssigned(id))
      .then((items) => {
        this.#counted = { bytes: bytesOf(items) };
        return items;
      })
      .finally(() => {
        this.#scan = undefined;
      });
    return this.#scan;
  }
}

function replyOf(state: string, report: SalvageReport): RepairReplicaResponse {
  return {
    ...DONE,
    ...report,
    state,
    lost: report.lost.slice(0, MAX_LISTED),
    unsureTransactions: report.unsureTransactions.slice(0, MAX_LISTED),
  };
}
