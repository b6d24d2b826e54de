import {
  loadFormat,
  type ParsedSchema,
  resolveReferences,
  SCHEMA_TYPES,
  SchemaError,
  type SchemaId,
} from "@millrace/schemas";
import { MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";

const MAX_SCHEMAS = 2000;
/** A schema may be imported, or a right granted, after a record has named it. */
const RETRY_MS = 10_000;

export type SchemaSource = Pick<Api.Admin, "describeSchema">;

interface Entry {
  readonly outcome: ParsedSchema | MillraceError | SchemaError;
  readonly retryAtMs: number;
}

const keyOf = (named: SchemaId): number | string => ("id" in named ? named.id : named.guid);

/** Unlike a missing schema, this is no fault of the record, so the record must not be skipped for it. */
const isDenied = (outcome: unknown): boolean =>
  outcome instanceof MillraceError && outcome.code === "PERMISSION_DENIED";

export async function fetchSchema(
  source: SchemaSource,
  request: Given<Api.DescribeSchemaRequest>,
): Promise<{ id: number; parsed: ParsedSchema }> {
  const { schema, referenced } = await source.describeSchema({ ...request, includeReferenced: true });
  const type = SCHEMA_TYPES.find((each) => each === schema.type);
  if (type === undefined) throw new SchemaError(`Schema ${schema.id} has the unknown type ${schema.type}.`);
  const dependencies = resolveReferences(type, schema.references, ({ subject, version }) => {
    const found = referenced.find((each) => each.subject === subject && each.version === version);
    return found && { type, schema: found.text, references: found.references };
  });
  return { id: schema.id, parsed: (await loadFormat(type)).parse(schema.text, dependencies) };
}

/** The schemas that records have named. An id never gets another schema, so one that was found is not asked for again. */
export class SchemaCache {
  readonly #source: SchemaSource;
  /** The oldest comes first. */
  readonly #entries = new Map<number | string, Entry>();
  readonly #loading = new Map<number | string, Promise<void>>();

  constructor(source: SchemaSource) {
    this.#source = source;
  }

  /** Undefined if `get` can answer at once. */
  load(named: SchemaId): Promise<void> | undefined {
    const key = keyOf(named);
    const entry = this.#entries.get(key);
    if (entry !== undefined && !(entry.outcome instanceof Error && performance.now() >= entry.retryAtMs))
      return isDenied(entry.outcome) ? Promise.reject(entry.outcome) : undefined;
    const loading = this.#loading.get(key) ?? this.#fetch(named).finally(() => this.#loading.delete(key));
    this.#loading.set(key, loading);
    return loading;
  }

  /** Throws the reason why there is none. */
  get(named: SchemaId): ParsedSchema {
    const outcome = this.#entries.get(keyOf(named))?.outcome;
    if (outcome === undefined)
      throw new Error(`Schema ${keyOf(named)} is not loaded. Await prepare() first.`);
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  set(named: SchemaId, outcome: Entry["outcome"]): void {
    this.#entries.delete(keyOf(named));
    const [oldest] = this.#entries.keys();
    if (oldest !== undefined && this.#entries.size >= MAX_SCHEMAS) this.#entries.delete(oldest);
    this.#entries.set(keyOf(named), { outcome, retryAtMs: performance.now() + RETRY_MS });
  }

  async #fetch(named: SchemaId): Promise<void> {
    try {
      this.set(named, (await fetchSchema(this.#source, named)).parsed);
    } catch (error) {
      const isLasting =
        error instanceof SchemaError ||
        (error instanceof MillraceError && (error.code === "NOT_FOUND" || isDenied(error)));
      if (isLasting) this.set(named, error);
      if (!isLasting || isDenied(error)) throw error;
    }
  }
}
