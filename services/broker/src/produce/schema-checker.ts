import type { ClusterLink } from "@millrace/membership";
import { TopicFollower, TopicUnavailableError } from "@millrace/membership/topic-follower";
import { SubjectNameStrategy, type TopicConfig } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { MAX_RECORD_ERRORS, type RecordError, type Refused, type SchemaUse } from "@millrace/records";
import type { Host } from "@millrace/runtime";
import { SchemaError } from "@millrace/schemas";
import { RegistryState, SchemaParser, type StoredVersion } from "@millrace/schemas/registry";

const READ_TIMEOUT_MS = 5000;
/** While batches come, the registry's topic is read this often, which is how a deletion takes effect. */
const REFRESH_MS = 1000;
/** After a longer pause, the next batch waits for the topic to be read. */
const MAX_AGE_MS = 15_000;

export interface SchemaCheckerOptions {
  readonly host: Host;
  readonly link: ClusterLink;
  /** The registry's. */
  readonly topic: string;
}

function strategyOf(config: TopicConfig, { part }: SchemaUse): string {
  return part === "key" ? config.keySubjectNameStrategy : config.valueSubjectNameStrategy;
}

/** Decides whether the schemas that a batch names are registered for its topic. It reads the registry's topic itself. */
export class SchemaChecker {
  readonly #host: Host;
  readonly #follower: TopicFollower<RegistryState>;
  readonly #parser = new SchemaParser();
  /** The names of each schema's records, for the strategies that make subjects from them. */
  readonly #recordNames = new WeakMap<StoredVersion, readonly string[]>();
  /** When the last reading began, and when the last one ended, well or not. */
  #askedAtMs = -Infinity;
  #triedAtMs = -Infinity;

  constructor({ host, link, topic }: SchemaCheckerOptions) {
    this.#host = host;
    const newState = (): RegistryState => new RegistryState();
    this.#follower = new TopicFollower({
      clock: host.clock,
      link,
      topic,
      timeoutMs: READ_TIMEOUT_MS,
      newState,
    });
  }

  /** The quick way, for schemas that were registered when the topic was last read. */
  knowsAll(topic: string, config: TopicConfig, uses: readonly SchemaUse[]): boolean {
    const nowMs = this.#host.clock.monotonicMs();
    if (nowMs - this.#triedAtMs > MAX_AGE_MS) return false;
    if (nowMs - this.#askedAtMs > REFRESH_MS) this.#catchUp().catch(this.#host.fatal);
    return uses.every((use) => this.#isRegistered(topic, config, use));
  }

  /** Reads the topic to its end first, so that a schema that was just registered counts. */
  async check(topic: string, config: TopicConfig, uses: readonly SchemaUse[]): Promise<Refused | undefined> {
    const fault = await this.#catchUp();
    for (const use of uses)
      if (strategyOf(config, use) !== SubjectNameStrategy.topic) await this.#learnRecordNames(use);
    const unknown = uses.filter((use) => !this.#isRegistered(topic, config, use));
    if (unknown.length === 0) return undefined;
    if (fault !== undefined) {
      const errorMessage = `The batch was not stored, because its schemas could not be checked. ${fault.message}`;
      return { ok: false, errorCode: ErrorCode.REQUEST_TIMED_OUT, errorMessage, recordErrors: [] };
    }
    this.#host.metrics.counter("millrace_broker_unregistered_schemas_total", topic).add();
    const recordErrors = recordErrorsOf(topic, config, unknown);
    const errorMessage = recordErrors[0]?.batchIndexErrorMessage ?? "";
    return { ok: false, errorCode: ErrorCode.INVALID_RECORD, errorMessage, recordErrors };
  }

  close(): void {
    this.#follower.close();
  }

  async #catchUp(): Promise<TopicUnavailableError | undefined> {
    const { clock } = this.#host;
    this.#askedAtMs = clock.monotonicMs();
    try {
      await this.#follower.catchUp();
      return undefined;
    } catch (error) {
      if (error instanceof TopicUnavailableError) return error;
      throw error;
    } finally {
      this.#triedAtMs = clock.monotonicMs();
    }
  }

  #holdersOf({ id }: SchemaUse): readonly StoredVersion[] {
    const { state } = this.#follower;
    return typeof id === "number" ? state.withId(id) : state.withGuid(id);
  }

  #isRegistered(topic: string, config: TopicConfig, use: SchemaUse): boolean {
    const strategy = strategyOf(config, use);
    const has = (subject: string): boolean => {
      const [holders, versions] = [this.#holdersOf(use), this.#follower.state.versionsOf(subject)];
      // Thousands of subjects can share an id, and a subject can have thousands of versions.
      return holders.length <= versions.length
        ? holders.some((stored) => stored.subject === subject && !stored.deleted)
        : versions.some((stored) => stored.id === holders[0]?.id && !stored.deleted);
    };
    if (strategy === SubjectNameStrategy.topic) return has(`${topic}-${use.part}`);
    const [holder] = this.#holdersOf(use);
    const names = (holder && this.#recordNames.get(holder)) ?? [];
    return names.some((name) => has(strategy === SubjectNameStrategy.record ? name : `${topic}-${name}`));
  }

  async #learnRecordNames(use: SchemaUse): Promise<void> {
    const [holder] = this.#holdersOf(use);
    if (holder === undefined || this.#recordNames.has(holder)) return;
    await new Promise<void>((resolve) => this.#host.clock.soon(resolve));
    try {
      const { name, messageTypes } = await this.#parser.parse(this.#follower.state, holder);
      const names = messageTypes.map((type) => type.name);
      this.#recordNames.set(holder, name === undefined ? names : [...new Set([name, ...names])]);
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      this.#recordNames.set(holder, []);
    }
  }
}

/** Each record is named once, so that a sender can fail those and send the others again. */
function recordErrorsOf(topic: string, config: TopicConfig, unknown: readonly SchemaUse[]): RecordError[] {
  const errors = new Map<number, RecordError>();
  for (const use of unknown) {
    const batchIndexErrorMessage = `The ${use.part}'s schema ${use.id} is not registered under ${describeSubject(topic, config, use)}.`;
    for (const { first, last } of use.ranges) {
      for (let batchIndex = first; batchIndex <= last && errors.size < MAX_RECORD_ERRORS; batchIndex++)
        errors.set(batchIndex, { batchIndex, batchIndexErrorMessage });
    }
  }
  return [...errors.values()].sort((a, b) => a.batchIndex - b.batchIndex);
}

function describeSubject(topic: string, config: TopicConfig, use: SchemaUse): string {
  const strategy = strategyOf(config, use);
  if (strategy === SubjectNameStrategy.topic) return `the subject ${topic}-${use.part}`;
  return strategy === SubjectNameStrategy.record ? "its record's name" : `"${topic}-" and its record's name`;
}
