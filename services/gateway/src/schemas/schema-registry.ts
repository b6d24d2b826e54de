import type { Incompatibility, ParsedSchema, SchemaId } from "@millrace/schemas";
import type {
  Config,
  ConfigUpdate,
  NewSchema,
  RegistryContext,
  RegistryState,
  Scope,
  StoredVersion,
  VersionChoice,
  Visibility,
} from "@millrace/schemas/registry";
import * as rules from "@millrace/schemas/registry";
import type { Caller } from "@millrace/security";
import type { Call } from "../calls/call.ts";
import type { SchemaConfig } from "../messages/types.ts";
import { SchemaRegistryError } from "./errors.ts";
import type { Rule, SchemaStore } from "./schema-store.ts";
import { hasRight, mayDescribe, mayRead, type Right, requireRight, schemaDenied } from "./subject-rights.ts";

export interface SubjectFilter {
  readonly prefix?: string | undefined;
  readonly visibility?: Visibility | undefined;
}

function asGatewayError(error: unknown): never {
  throw error instanceof rules.RegistryError ? new SchemaRegistryError(error) : error;
}

const plainScope = (scope: Scope): Scope => (scope === null ? null : rules.plainSubject(scope));

function configAndModeOf(context: RegistryContext, scope: Scope = null): SchemaConfig {
  const { state } = context;
  return {
    compatibility: rules.configInForce(context, scope).compatibilityLevel,
    hasOwnCompatibility: Boolean(state.config(scope)?.compatibilityLevel),
    mode: rules.modeInForce(state, scope),
    hasOwnMode: state.mode(scope) !== undefined,
  };
}

function holdersOf(state: RegistryState, id: SchemaId): readonly StoredVersion[] {
  return "id" in id ? state.withId(id.id) : state.withGuid(id.guid.toLowerCase());
}

/**
 * The schema registry for one caller. Every method checks that caller's rights and rejects with a GatewayError.
 * Its answer has all that any gateway had confirmed when it was called, except where `byId` says otherwise.
 */
export class SchemaRegistry {
  readonly #store: SchemaStore;
  readonly #caller: Caller;
  readonly #signal: AbortSignal;

  constructor(store: SchemaStore, { origin, signal }: Pick<Call, "origin" | "signal">) {
    this.#store = store;
    this.#caller = store.callers.of(origin);
    this.#signal = signal;
  }

  /** Those that the caller may describe, in order of name. */
  subjects(filter: SubjectFilter = {}): Promise<string[]> {
    return this.#read(({ state }) => this.#subjectsIn(state, filter));
  }

  /** The versions of those subjects, or the newest of each. */
  schemas(
    filter: SubjectFilter & { readonly latestOnly?: boolean | undefined } = {},
  ): Promise<StoredVersion[]> {
    const { visibility = "live", latestOnly } = filter;
    return this.#read(({ state }) =>
      this.#subjectsIn(state, { ...filter, visibility: "all" }).flatMap((subject) =>
        rules.visible(state.versionsOf(subject), visibility).slice(latestOnly ? -1 : 0),
      ),
    );
  }

  /** Each of those subjects with its versions and what is in force for it, from one read. */
  overview(filter: SubjectFilter): Promise<{ versions: StoredVersion[]; config: SchemaConfig }[]> {
    return this.#read((context) =>
      this.#subjectsIn(context.state, filter).map((subject) => ({
        versions: rules.visible(context.state.versionsOf(subject), filter.visibility ?? "live"),
        config: configAndModeOf(context, subject),
      })),
    );
  }

  configAndMode(scope: Scope): Promise<SchemaConfig> {
    return scope === null ? this.#read(configAndModeOf) : this.#readSubject(scope, configAndModeOf);
  }

  may(right: Right, name: string): boolean {
    return hasRight(this.#caller, right, rules.plainSubject(name));
  }

  /** Whether this gateway has read of the id yet. It checks no right, so it is only for deciding whether to ask. */
  isKnown(id: SchemaId): boolean {
    return holdersOf(this.#store.state, id).length > 0;
  }

  /** Oldest first. */
  versions(name: string, visibility: Visibility = "live"): Promise<StoredVersion[]> {
    return this.#readSubject(name, ({ state }, subject) => rules.listVersions(state, subject, visibility));
  }

  version(name: string, choice: VersionChoice, visibility: Visibility = "live"): Promise<StoredVersion> {
    const subject = rules.plainSubject(name);
    return this.#read(({ state }) => {
      const stored = choice === "latest" ? undefined : state.version(subject, choice);
      if (stored === undefined || !mayRead(this.#caller, state, stored))
        requireRight(this.#caller, "Describe", subject);
      return rules.findVersion(state, subject, choice, visibility);
    });
  }

  /**
   * Some version that has this id, and that the caller may read. A known id is answered from memory, so for a
   * second it can outlive a permanent deletion at another gateway.
   */
  async byId(id: SchemaId): Promise<StoredVersion> {
    const readable = (state: RegistryState): StoredVersion | undefined =>
      holdersOf(state, id).find((stored) => mayRead(this.#caller, state, stored));
    if (holdersOf(this.#store.state, id).length > 0) await this.#store.refresh();
    return (
      readable(this.#store.state) ?? this.#read(({ state }) => readable(state) ?? this.#refuse(state, id))
    );
  }

  /** What `byId` would give, if it could do so without waiting or refusing. */
  byIdAtOnce(id: SchemaId): StoredVersion | undefined {
    const { state, isFresh } = this.#store;
    return isFresh ? holdersOf(state, id).find((stored) => mayRead(this.#caller, state, stored)) : undefined;
  }

  /** The versions that have this id, in the subjects that the caller may describe. */
  usages(id: SchemaId, visibility: Visibility = "live"): Promise<StoredVersion[]> {
    return this.#read(({ state }) => {
      const holders = holdersOf(state, id).filter(({ subject }) => mayDescribe(this.#caller, subject));
      return holders.length > 0 ? rules.visible(holders, visibility) : this.#refuse(state, id);
    });
  }

  /** The live versions that refer to this one, in the subjects that the caller may describe. */
  referrers(name: string, choice: VersionChoice): Promise<StoredVersion[]> {
    return this.#readSubject(name, ({ state }, subject) =>
      state
        .referrersOf(rules.findVersion(state, subject, choice, "all"))
        .filter((referrer) => !referrer.deleted && mayDescribe(this.#caller, referrer.subject)),
    );
  }

  /** For a version that another method has given. Parsed schemas are cached, for all callers. */
  parse(stored: StoredVersion): Promise<ParsedSchema> {
    const { parser, state } = this.#store.contextFor(this.#signal);
    return parser
      .parse(state, stored)
      .catch((error) => rules.invalidSchema(error, `The schema with the id ${stored.id} cannot be used.`))
      .catch(asGatewayError);
  }

  guidOf(stored: StoredVersion): string {
    return rules.guidOf(stored);
  }

  lookUp(name: string, schema: NewSchema, visibility: Visibility = "live"): Promise<StoredVersion> {
    return this.#readSubject(name, (context, subject) => {
      this.#checkReferences(context.state, schema);
      return rules.lookUp(context, subject, schema, visibility);
    });
  }

  /** Empty if it is compatible. Without a version, it is checked as a registration would be. */
  testCompatibility(name: string, schema: NewSchema, choice?: VersionChoice): Promise<Incompatibility[]> {
    return this.#readSubject(name, (context, subject) => {
      this.#checkReferences(context.state, schema);
      return rules.testCompatibility(context, subject, schema, choice);
    });
  }

  /** Gives the version that holds the schema, which the subject may have had already. */
  register(name: string, schema: NewSchema): Promise<StoredVersion> {
    const subject = rules.plainSubject(name);
    return this.#change("RegisterSchema", "Write", subject, (context) => {
      this.#checkReferences(context.state, schema);
      return rules.register(context, subject, schema);
    });
  }

  deleteSubject(name: string, permanent = false): Promise<number[]> {
    const subject = rules.plainSubject(name);
    return this.#change("DeleteSubject", "Delete", subject, (context) =>
      rules.deleteSubject(context, subject, permanent),
    );
  }

  deleteVersion(name: string, choice: VersionChoice, permanent = false): Promise<number> {
    const subject = rules.plainSubject(name);
    return this.#change("DeleteSchemaVersion", "Delete", subject, (context) =>
      rules.deleteVersion(context, subject, choice, permanent),
    );
  }

  /** Null is the whole registry. Unless `inherits`, a subject with no config of its own is NOT_FOUND. */
  config(scope: Scope, inherits = true): Promise<Config> {
    const get = inherits ? rules.configInForce : rules.ownConfig;
    return scope === null ? this.#read((context) => get(context, null)) : this.#readSubject(scope, get);
  }

  setConfig(name: Scope, update: ConfigUpdate): Promise<ConfigUpdate> {
    const scope = plainScope(name);
    return this.#change("SetSchemaConfig", "AlterConfigs", scope, (context) =>
      rules.setConfig(context, scope, update),
    );
  }

  deleteConfig(name: Scope): Promise<Config> {
    const scope = plainScope(name);
    return this.#change("DeleteSchemaConfig", "AlterConfigs", scope, (context) =>
      rules.deleteConfig(context, scope),
    );
  }

  mode(scope: Scope, inherits = true): Promise<string> {
    const get = ({ state }: RegistryContext, subject: Scope = null): string =>
      (inherits ? rules.modeInForce : rules.ownMode)(state, subject);
    return scope === null ? this.#read(get) : this.#readSubject(scope, get);
  }

  async setMode(name: Scope, mode: string, force = false): Promise<string> {
    const scope = plainScope(name);
    // An import chooses ids, which all subjects share.
    if (mode.toUpperCase() === "IMPORT") requireRight(this.#caller, "AlterConfigs", null);
    return this.#change("SetSchemaMode", "AlterConfigs", scope, (context) =>
      rules.setMode(context, scope, mode, force),
    );
  }

  deleteMode(name: Scope): Promise<string> {
    const scope = plainScope(name);
    return this.#change("DeleteSchemaMode", "AlterConfigs", scope, (context) =>
      rules.deleteMode(context, scope),
    );
  }

  #subjectsIn(state: RegistryState, { prefix = "", visibility = "live" }: SubjectFilter): string[] {
    // ":*:" stands for every context.
    return rules
      .listSubjects(state, rules.plainSubject(prefix.replace(/^:\*:/, "")), visibility)
      .filter((subject) => mayDescribe(this.#caller, subject));
  }

  #refuse(state: RegistryState, id: SchemaId): never {
    const name = `Schema ${"id" in id ? id.id : id.guid}`;
    const [holder] = holdersOf(state, id);
    if (holder === undefined) throw new rules.RegistryError("SCHEMA_NOT_FOUND", `${name} not found.`);
    throw schemaDenied(this.#caller, name, holder);
  }

  /** A reference would otherwise be a way to read any schema. */
  #checkReferences(state: RegistryState, { references = [] }: NewSchema): void {
    for (const { subject: name, version } of references) {
      const subject = rules.plainSubject(name);
      const stored = state.version(subject, version);
      if (stored === undefined || !mayRead(this.#caller, state, stored))
        requireRight(this.#caller, "Describe", subject);
    }
  }

  async #read<Result>(query: (context: RegistryContext) => Result | Promise<Result>): Promise<Result> {
    await this.#store.catchUp(this.#signal);
    try {
      return await query(this.#store.contextFor(this.#signal));
    } catch (error) {
      return asGatewayError(error);
    }
  }

  async #readSubject<Result>(
    name: string,
    query: (context: RegistryContext, subject: string) => Result | Promise<Result>,
  ): Promise<Result> {
    const subject = rules.plainSubject(name);
    requireRight(this.#caller, "Describe", subject);
    return this.#read((context) => query(context, subject));
  }

  async #change<Result>(
    action: string,
    right: "Write" | "Delete" | "AlterConfigs",
    scope: Scope,
    rule: Rule<Result>,
  ): Promise<Result> {
    requireRight(this.#caller, right, scope);
    const { records, result } = await this.#store.change(this.#signal, rule).catch(asGatewayError);
    if (records.length > 0) this.#caller.audit(action, { subject: scope, records: records.length });
    return result;
  }
}
