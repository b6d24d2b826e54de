import type { Call } from "../calls/call.ts";
import type { SchemaRegistry } from "./schema-registry.ts";
import type { SchemaStore, SchemaStoreOptions } from "./schema-store.ts";

const NEVER_ABORTED = new AbortController().signal;

/** The gateway's schema registry. Nothing of it is loaded, and its topic is not read, until a call needs it. */
export class Schemas {
  readonly #options: SchemaStoreOptions;
  #loaded: Promise<{ store: SchemaStore; Registry: typeof SchemaRegistry }> | undefined;
  #open: ((call: Pick<Call, "origin" | "signal">) => SchemaRegistry) | undefined;

  constructor(options: SchemaStoreOptions) {
    this.#options = options;
  }

  /** Without its topic, the registry has no schemas. Asking loads nothing. */
  get hasTopic(): boolean {
    const { cluster, settings } = this.#options;
    return cluster.link.image.topics.has(settings["schema.registry.topic"]);
  }

  /** The registry as this caller may see and change it. It is cheap, and lasts as long as the call. */
  async as(call: Pick<Call, "origin" | "signal">): Promise<SchemaRegistry> {
    this.#loaded ??= Promise.all([import("./schema-store.ts"), import("./schema-registry.ts")]).then(
      async ([{ SchemaStore }, { SchemaRegistry }]) => ({
        store: await SchemaStore.open(this.#options),
        Registry: SchemaRegistry,
      }),
    );
    const { store, Registry } = await this.#loaded;
    this.#open ??= (each) => new Registry(store, each);
    return this.#open(call);
  }

  /** For what needs no waiting. It is undefined until some call has loaded the registry. */
  ifLoaded(origin: Call["origin"]): Pick<SchemaRegistry, "byIdAtOnce" | "guidOf"> | undefined {
    return this.#open?.({ origin, signal: NEVER_ABORTED });
  }

  async close(): Promise<void> {
    const [outcome] = await Promise.allSettled([this.#loaded]);
    if (outcome.status === "fulfilled") await outcome.value?.store.close();
  }
}
