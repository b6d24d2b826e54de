import type { MemberKey } from "@millrace/metadata";
import { type Logger, OperatingFault } from "@millrace/runtime";
import {
  checkStore,
  clearStaleReport,
  type History,
  isStoreError,
  type RecoverySource,
  recoverStore,
  reportStaleStore,
  type SeenPosition,
  type Session,
  type Watcher,
} from "@millrace/zookeeper";

export interface StoreValidatorOptions {
  readonly logger: Logger;
  readonly member: MemberKey;
  /** The newest metadata that the member knows. */
  seen(): SeenPosition | undefined;
  /** What a broker contributes when ZooKeeper's data is rebuilt. */
  readonly source: (() => RecoverySource) | undefined;
  onProblem(problem: string | undefined): void;
}

/** For one session: keeps a member away from a store that is empty, outdated or being rebuilt. */
export class StoreValidator {
  readonly #options: StoreValidatorOptions;
  readonly #session: Session;
  #isWitness = false;
  #hasJoinedRecovery = false;

  constructor(options: StoreValidatorOptions, session: Session) {
    this.#options = options;
    this.#session = session;
  }

  /** Undefined when the member has to wait for the watcher. */
  async check(watcher: Watcher): Promise<History | undefined> {
    const { member, onProblem } = this.#options;
    const session = this.#session;
    const seen = this.#options.seen();
    const { history, isBehind, problem } = await checkStore(session, member, seen, watcher);
    onProblem(problem);
    if (isBehind !== this.#isWitness) {
      await (isBehind && seen
        ? reportStaleStore(session, { role: member.role, id: member.id, ...seen })
        : clearStaleReport(session));
      this.#isWitness = isBehind;
    }
    await this.#joinRecovery(history, seen);
    return problem === undefined ? history : undefined;
  }

  async #joinRecovery({ openRecovery }: History, seen: SeenPosition | undefined): Promise<void> {
    const { logger, member, source } = this.#options;
    if (openRecovery === undefined) this.#hasJoinedRecovery = false;
    if (openRecovery === undefined || source === undefined) return;
    const { clusterId, awaited } = openRecovery;
    if ((seen?.clusterId ?? clusterId) !== clusterId) return;
    if (this.#hasJoinedRecovery && !awaited.includes(member.id)) return;
    try {
      await recoverStore(this.#session, { clusterId, sources: [source()], mode: "join" });
      this.#hasJoinedRecovery = true;
    } catch (error) {
      if (isStoreError(error) || !(error instanceof OperatingFault)) throw error;
      logger.warn(`This broker cannot add to the recovery of ZooKeeper. ${error.message}`);
    }
  }
}
