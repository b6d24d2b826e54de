import { guidOf } from "./guid.ts";
import {
  isId,
  keyText,
  LAST_ID_SUBJECT,
  parseObject,
  type RecordKey,
  readKey,
  readVersion,
} from "./records.ts";
import type { JsonObject, RegistryRecord, Scope, StoredVersion } from "./types.ts";

/** About what an entry takes in memory besides its texts. */
const ENTRY_BYTES = 600;
const NONE: readonly never[] = [];

/** Lists by key. No list in it is empty. */
class Index<Key> extends Map<Key, StoredVersion[]> {
  of(key: Key): readonly StoredVersion[] {
    return this.get(key) ?? NONE;
  }

  add(key: Key, stored: StoredVersion): void {
    const list = this.get(key);
    if (list === undefined) this.set(key, [stored]);
    else list.push(stored);
  }

  remove(key: Key, stored: StoredVersion): void {
    const rest = this.of(key).filter((each) => each !== stored);
    if (rest.length === 0) this.delete(key);
    else this.set(key, rest);
  }
}

const targetKey = ({ subject, version }: Pick<StoredVersion, "subject" | "version">): string =>
  `${version} ${subject}`;

function sizeOf({ subject, schema, references, metadata, ruleSet }: StoredVersion): number {
  const hasMore = references.length > 0 || metadata !== undefined || ruleSet !== undefined;
  const more = hasMore ? JSON.stringify([references, metadata, ruleSet]).length : 0;
  return ENTRY_BYTES * (1 + references.length) + subject.length + schema.length + more;
}

/** What the registry's topic amounts to. Only `apply` changes it, and it refuses nothing, so stored data always opens. */
export class RegistryState {
  /** The highest id that was ever given. It never falls. */
  lastId = 0;
  versionCount = 0;
  /** Records that were malformed, or of a kind or a context that is not served. */
  skippedCount = 0;
  #versionBytes = 0;
  /** Each list is in order of version. */
  readonly #bySubject = new Index<string>();
  readonly #byId = new Index<number>();
  readonly #byText = new Index<string>();
  readonly #byTarget = new Index<string>();
  /** Made when it is first asked for, since few clients use GUIDs. */
  #byGuid: Index<string> | undefined;
  readonly #configs = new Map<Scope, JsonObject>();
  readonly #modes = new Map<Scope, string>();
  /** How other registries have spelled a key, by our spelling. */
  readonly #spellings = new Map<string, Set<string>>();

  /** An estimate of the memory that it takes. */
  get bytes(): number {
    return this.#versionBytes + ENTRY_BYTES * (this.#configs.size + this.#modes.size);
  }

  get subjectCount(): number {
    return this.#bySubject.size;
  }

  /** Those with only soft-deleted versions too. */
  subjects(): string[] {
    return [...this.#bySubject.keys()];
  }

  /** Oldest first, with the soft-deleted ones. */
  versionsOf(subject: string): readonly StoredVersion[] {
    return this.#bySubject.of(subject);
  }

  version(subject: string, version: number): StoredVersion | undefined {
    return this.versionsOf(subject).findLast((each) => each.version === version);
  }

  withId(id: number): readonly StoredVersion[] {
    return this.#byId.of(id);
  }

  withText(schema: string): readonly StoredVersion[] {
    return this.#byText.of(schema);
  }

  withGuid(guid: string): readonly StoredVersion[] {
    if (this.#byGuid === undefined) {
      this.#byGuid = new Index();
      for (const versions of this.#bySubject.values())
        for (const stored of versions) this.#byGuid.add(guidOf(stored), stored);
    }
    return this.#byGuid.of(guid);
  }

  referrersOf(target: StoredVersion): readonly StoredVersion[] {
    return this.#byTarget.of(targetKey(target));
  }

  config(scope: Scope): JsonObject | undefined {
    return this.#configs.get(scope);
  }

  mode(scope: Scope): string | undefined {
    return this.#modes.get(scope);
  }

  /** One for each spelling. A record under another spelling would outlive the tombstone, and come back. */
  tombstonesFor(key: RecordKey): RegistryRecord[] {
    const text = keyText(key);
    return [text, ...(this.#spellings.get(text) ?? [])].map((each) => ({ key: each, value: null }));
  }

  apply(keyBytes: Buffer | string | null, valueBytes: Buffer | string | null): void {
    const text = keyBytes?.toString() ?? "";
    const fields = parseObject(text);
    if (fields?.keytype === "NOOP") return;
    const key = fields && readKey(fields);
    const value = valueBytes === null ? null : parseObject(valueBytes.toString());
    if (key === undefined || value === undefined || !this.#applyRecord(key, value)) {
      this.skippedCount++;
      return;
    }
    const own = keyText(key);
    if (own === text) return;
    const spellings = this.#spellings.get(own) ?? new Set();
    if (value === null) spellings.delete(text);
    else spellings.add(text);
    if (spellings.size === 0) this.#spellings.delete(own);
    else this.#spellings.set(own, spellings);
  }

  /** Says whether the value had the form that its key calls for. */
  #applyRecord(key: RecordKey, value: JsonObject | null): boolean {
    switch (key.keytype) {
      case "SCHEMA":
        return this.#applyVersion(key.subject, key.version, value);
      case "DELETE_SUBJECT":
        return value === null || this.#softDelete(key.subject, value.version);
      case "CLEAR_SUBJECT":
        if (value !== null) this.#removeSoftDeleted(key.subject);
        return true;
      case "CONFIG":
        if (key.subject === LAST_ID_SUBJECT) this.#noteId(value?.lastId);
        else if (value === null) this.#configs.delete(key.subject);
        else this.#configs.set(key.subject, value);
        return true;
      case "MODE":
        if (value === null) this.#modes.delete(key.subject);
        else if (typeof value.mode === "string") this.#modes.set(key.subject, value.mode);
        else return false;
        return true;
    }
  }

  #noteId(id: unknown): void {
    if (isId(id)) this.lastId = Math.max(this.lastId, id);
  }

  #applyVersion(subject: string, version: number, value: JsonObject | null): boolean {
    this.#noteId(value?.id);
    const stored = value && readVersion(subject, version, value);
    if (stored === undefined) return false;
    const isNewest = version > (this.versionsOf(subject).at(-1)?.version ?? -1);
    const old = isNewest ? undefined : this.version(subject, version);
    if (old !== undefined) this.#remove(old);
    if (stored !== null) this.#add(stored);
    return true;
  }

  #softDelete(subject: string, upTo: unknown): boolean {
    if (!isId(upTo)) return false;
    for (const stored of this.versionsOf(subject))
      if (stored.version <= upTo) Object.assign(stored, { deleted: true });
    return true;
  }

  #removeSoftDeleted(scope: Scope): void {
    for (const subject of scope === null ? this.subjects() : [scope])
      for (const stored of this.versionsOf(subject)) if (stored.deleted) this.#remove(stored);
  }

  #add(given: StoredVersion): void {
    // Versions with the same text share one string.
    const [twin] = this.withText(given.schema);
    const stored = twin === undefined ? given : { ...given, schema: twin.schema };
    const isNewest = stored.version > (this.versionsOf(stored.subject).at(-1)?.version ?? -1);
    this.#bySubject.add(stored.subject, stored);
    if (!isNewest) this.#bySubject.get(stored.subject)?.sort((a, b) => a.version - b.version);
    this.#byId.add(stored.id, stored);
    this.#byText.add(stored.schema, stored);
    this.#byGuid?.add(guidOf(stored), stored);
    for (const reference of stored.references) this.#byTarget.add(targetKey(reference), stored);
    this.versionCount++;
    this.#versionBytes += sizeOf(stored);
  }

  #remove(stored: StoredVersion): void {
    this.#bySubject.remove(stored.subject, stored);
    this.#byId.remove(stored.id, stored);
    this.#byText.remove(stored.schema, stored);
    this.#byGuid?.remove(guidOf(stored), stored);
    for (const reference of stored.references) this.#byTarget.remove(targetKey(reference), stored);
    this.versionCount--;
    this.#versionBytes -= sizeOf(stored);
  }
}
