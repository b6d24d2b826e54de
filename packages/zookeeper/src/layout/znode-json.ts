import { OperatingFault } from "@millrace/runtime";

/** The fields of one JSON object from a znode. A wrong one throws an error that names the znode. */
export class ZnodeJson {
  readonly #path: string;
  readonly #fields: ReadonlyMap<string, unknown>;

  constructor(path: string, text: string, newestVersion: number) {
    this.#path = path;
    this.#fields = new Map(Object.entries(this.#parse(text)));
    const version = Number(this.#fields.get("version"));
    if (version > newestVersion) {
      throw new OperatingFault(
        `ZooKeeper ${path} has format version ${version}, which is newer. Upgrade Millrace.`,
      );
    }
  }

  value(name: string): unknown {
    return this.#fields.get(name);
  }

  string(name: string, fallback?: string): string {
    const value = this.#fields.get(name) ?? fallback;
    if (typeof value !== "string") throw this.malformed(name);
    return value;
  }

  integer(name: string, fallback?: number): number {
    const value = this.#fields.has(name) ? this.#fields.get(name) : fallback;
    if (typeof value !== "number" || !Number.isSafeInteger(value)) throw this.malformed(name);
    return value;
  }

  /** A missing list is empty. `value` is for a list that is nested in the field. */
  integers(name: string, value: unknown = this.#fields.get(name) ?? []): number[] {
    if (!Array.isArray(value) || !value.every(Number.isSafeInteger)) throw this.malformed(name);
    return value;
  }

  strings(name: string): string[] {
    const value = this.#fields.get(name);
    if (!Array.isArray(value) || !value.every((item) => typeof item === "string")) throw this.malformed(name);
    return value;
  }

  stringMap(name: string): Map<string, string> {
    const value = this.#fields.get(name);
    if (typeof value !== "object" || value === null) throw this.malformed(name);
    const entries = Object.entries(value);
    if (!entries.every(([, item]) => typeof item === "string")) throw this.malformed(name);
    return new Map(entries);
  }

  /** Undefined when the field is missing. */
  integerRecord(name: string): Record<string, number> | undefined {
    const value = this.#fields.get(name);
    if (value === undefined) return undefined;
    const record = Object(value);
    if (!Object.values(record).every(Number.isSafeInteger)) throw this.malformed(name);
    return record;
  }

  malformed(what: string): Error {
    return new OperatingFault(
      `ZooKeeper ${this.#path} has no valid ${what}. If another system wrote it, give Millrace its own chroot in zookeeper.connect.`,
    );
  }

  #parse(text: string): object {
    try {
      const value: unknown = JSON.parse(text);
      return Object(value);
    } catch {
      throw this.malformed("JSON");
    }
  }
}
