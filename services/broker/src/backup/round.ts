/** One backup, as its driver runs it: a cut on all brokers, their uploads, and last the point that names it all. */
import type { ClusterLink } from "@millrace/membership";
import {
  type ClusterImage,
  isInternalTopic,
  type Member,
  NOBODY,
  OFFSETS_TOPIC,
  PartitionMap,
  restoreSourceOf,
  SHARE_STATE_TOPIC,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import type { BackupPoint, PartitionCut, TopicCut } from "@millrace/remote";
import {
  BackupService,
  type CutBackupResponse,
  RpcError,
  type Unary,
  type UploadBackupResponse,
} from "@millrace/rpc";
import { OperatingFault } from "@millrace/runtime";
import type { CopiedTopic, MetadataCopy } from "@millrace/zookeeper";
import type { MetadataBarrier } from "../cluster/metadata-barrier.ts";
import { replicaKey } from "../replication/base/context.ts";
import { CUT_STEPS } from "./cut.ts";
import { MAX_HOLD_MS, UPLOAD_POLL_MS } from "./participant.ts";

const STEP_TIMEOUT_MS = 3 * MAX_HOLD_MS;
const UPLOAD_TIMEOUT_MS = 3 * UPLOAD_POLL_MS;
const NEVER_LED: PartitionCut = { generation: "", leaderEpoch: 0, startOffset: 0, endOffset: 0 };

export interface RoundOptions {
  readonly link: ClusterLink;
  readonly barrier: MetadataBarrier;
  readonly takenMs: number;
  readonly previous: BackupPoint | undefined;
  readonly signal: AbortSignal;
  takeCopy(): MetadataCopy;
}

const keyOf = ({ topicId, partition }: { topicId: string; partition: number }): string =>
  replicaKey(topicId, partition);

export interface RoundResult {
  readonly copy: MetadataCopy;
  readonly topics: readonly TopicCut[];
  /** What is wrong with the first partition that is stale, if any is. */
  readonly problem: string | undefined;
}

/** Without these, no transaction's outcome and no group's offset is known. */
function assertInternalTopicsLed(image: ClusterImage): void {
  for (const name of [TRANSACTIONS_TOPIC, OFFSETS_TOPIC, SHARE_STATE_TOPIC]) {
    const offline = image.topics.get(name)?.partitions.find(({ leader }) => leader === NOBODY);
    if (offline !== undefined) throw new OperatingFault(`${name}-${offline.index} has no leader.`);
  }
}

export class Round {
  readonly #options: RoundOptions;
  readonly #brokers: readonly Member[];
  /** By topic id, from the newest point. */
  readonly #previous: ReadonlyMap<string, readonly PartitionCut[]>;
  /** The partitions that were not cut, by key: why not, or "" for one that was too new to have a log. */
  readonly #uncut = new Map<string, string>();
  #problem: string | undefined;

  constructor(options: RoundOptions) {
    this.#options = options;
    this.#brokers = [...options.link.image.members("broker").values()];
    this.#previous = new Map(options.previous?.topics.map(({ id, partitions }) => [id, partitions]));
  }

  /** Resolves once every partition is in the bucket up to the cut, or is known to be stale. Rejects with an OperatingFault. */
  async run(): Promise<RoundResult> {
    const { link, barrier, takeCopy } = this.#options;
    assertInternalTopicsLed(link.image);
    try {
      let cuts: CutBackupResponse[] = [];
      for (const step of CUT_STEPS)
        cuts = await Promise.all(this.#brokers.map((broker) => this.#cut(broker, step)));
      // A leader that had been replaced would have given an old offset.
      if (!(await barrier.catchUp())) throw new OperatingFault("No controller confirmed the leaders.");
      const copy = takeCopy();
      const topics = copy.topics.filter(({ name }) => restoreSourceOf(link.image, name) === undefined);
      this.#checkCovered(topics, cuts);
      const uploads = await Promise.all(
        this.#brokers.map((broker, at) => this.#upload(broker, cuts[at]?.partitions ?? [])),
      );
      const assembled = this.#assemble(topics, uploads);
      return { copy, topics: assembled, problem: this.#problem };
    } catch (error) {
      await Promise.allSettled(this.#brokers.map((broker) => this.#cut(broker, "abandon")));
      throw error;
    }
  }

  async #call<Request, Response extends { readonly problem: string }>(
    { id, rpcAddress }: Member,
    method: Unary<Request, Response>,
    request: NoInfer<Request>,
    timeoutMs: number,
  ): Promise<Response> {
    const { link, signal } = this.#options;
    const response = await link.channels
      .to(rpcAddress)
      .call(method, request, timeoutMs, signal)
      .catch((error: unknown) => {
        throw error instanceof RpcError
          ? new OperatingFault(`Broker ${id} did not answer: ${error.message}`)
          : error;
      });
    if (response.problem !== "")
      throw new OperatingFault(`Broker ${id}: ${response.problem.replace(/\.?$/, ".")}`);
    return response;
  }

  #cut(broker: Member, step: string): Promise<CutBackupResponse> {
    return this.#call(
      broker,
      BackupService.cutBackup,
      { takenMs: this.#options.takenMs, step },
      STEP_TIMEOUT_MS,
    );
  }

  #checkCovered(topics: readonly CopiedTopic[], cuts: readonly CutBackupResponse[]): void {
    const { image } = this.#options.link;
    const epochs = new Map(
      cuts.flatMap(({ partitions }) => partitions.map((each) => [keyOf(each), each.leaderEpoch] as const)),
    );
    const asked = new Set(this.#brokers.map(({ id }) => id));
    for (const { id, name } of topics) {
      for (const { index, leader, leaderEpoch } of image.topicById(id)?.partitions ?? []) {
        const key = replicaKey(id, index);
        if (epochs.get(key) === leaderEpoch) continue;
        const isNew =
          leaderEpoch === 0 &&
          !epochs.has(key) &&
          asked.has(leader) &&
          !this.#previous.get(id)?.[index]?.generation;
        const problem = `${name}-${index} has ${leader === NOBODY ? "no leader" : "a leader that is not ready"}.`;
        if (name === TRANSACTIONS_TOPIC || (!isNew && isInternalTopic(name)))
          throw new OperatingFault(problem);
        this.#uncut.set(key, isNew ? "" : problem);
      }
    }
  }

  async #upload(broker: Member, partitions: CutBackupResponse["partitions"]): Promise<UploadBackupResponse> {
    const { takenMs, previous: point } = this.#options;
    const previous = partitions.map(({ topicId, partition }) => ({
      topicId,
      partition,
      generation: this.#previous.get(topicId)?.[partition]?.generation ?? "",
    }));
    for (
      let request = { takenMs, previousMs: point?.completeMs ?? 0, previous };
      ;
      request = { ...request, previous: [] }
    ) {
      const response = await this.#call(broker, BackupService.uploadBackup, request, UPLOAD_TIMEOUT_MS);
      if (response.isDone) return response;
    }
  }

  #assemble(topics: readonly CopiedTopic[], uploads: readonly UploadBackupResponse[]): TopicCut[] {
    const uploaded = new Map(
      uploads.flatMap(({ partitions }) => partitions.map((each) => [keyOf(each), each] as const)),
    );
    const committing = new PartitionMap<number[]>();
    for (const each of uploads.flatMap((upload) => upload.committing))
      committing.set(each, [...(committing.get(each) ?? []), each.producerId]);
    const cutOf = ({ id, name }: CopiedTopic, partition: number): PartitionCut => {
      const key = replicaKey(id, partition);
      const uncut = this.#uncut.get(key);
      if (uncut === "") return NEVER_LED;
      const found = uploaded.get(key);
      if (uncut !== undefined || found?.problem !== "") {
        const problem = uncut ?? `${name}-${partition} was not uploaded: ${found?.problem}`;
        if (isInternalTopic(name)) throw new OperatingFault(problem);
        this.#problem ??= problem;
        return { ...(this.#previous.get(id)?.[partition] ?? NEVER_LED), isStale: true };
      }
      const { generation, leaderEpoch, startOffset, endOffset } = found;
      const ids = committing.get({ topic: name, partition });
      return { generation, leaderEpoch, startOffset, endOffset, ...(ids && { committing: ids }) };
    };
    // A topic that was deleted meanwhile may have lost its logs before they were read.
    return topics
      .filter(({ id }) => this.#options.link.image.topicById(id) !== undefined)
      .map((topic) => ({
        id: topic.id,
        name: topic.name,
        partitions: topic.partitions.map((_, index) => cutOf(topic, index)),
      }));
  }
}
