import type { SchemaReference, SchemaType } from "../model/types.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

/** What an id stands for. Clients apply the metadata and the rules, and the registry only keeps them. */
export interface SchemaContent {
  readonly type: SchemaType;
  readonly schema: string;
  readonly references: readonly SchemaReference[];
  readonly metadata?: JsonObject | undefined;
  readonly ruleSet?: JsonObject | undefined;
}

/** One version of a subject. */
export interface StoredVersion extends SchemaContent {
  readonly subject: string;
  readonly version: number;
  readonly id: number;
  /** A soft deletion. Its id still resolves, and its number stays taken. */
  readonly deleted: boolean;
  /** Set only if another registry stored one. Use `guidOf`. */
  readonly storedGuid?: string | undefined;
}

/** A subject, or null for the whole registry. */
export type Scope = string | null;

export type VersionChoice = number | "latest";

/** Which versions a listing has: the live ones, the soft-deleted ones, or both. */
export type Visibility = "live" | "deleted" | "all";

/** A record of the topic. A null value is a tombstone. */
export interface RegistryRecord {
  readonly key: string;
  readonly value: string | null;
}

/** What to append, as one batch, and what to answer once it is committed. */
export interface Change<Result> {
  readonly records: readonly RegistryRecord[];
  readonly result: Result;
}
