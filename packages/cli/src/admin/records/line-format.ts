import type { NewRecord } from "@millrace/client";
import { CommandError } from "../input/usage.ts";
import { formatProperties } from "./properties.ts";

export type ParsedLine = Pick<NewRecord<Uint8Array, Uint8Array>, "key" | "value"> & {
  readonly headers: { key: string; value: Uint8Array | null }[];
};

const DEFAULTS = {
  "parse.key": false,
  "key.separator": "\t",
  "parse.headers": false,
  "headers.delimiter": "\t",
  "headers.separator": ",",
  "headers.key.separator": ":",
  "null.marker": undefined as string | undefined,
  "ignore.error": false,
};

function splitOnce(bytes: Buffer, separator: string): [before: Buffer, after: Buffer] | undefined {
  const at = bytes.indexOf(separator);
  return at < 0 ? undefined : [bytes.subarray(0, at), bytes.subarray(at + Buffer.byteLength(separator))];
}

/** Reads a line as Kafka's console producer does: headers, then the key, then the value. */
export class LineFormat {
  readonly #properties: typeof DEFAULTS;
  readonly #nullMarker: Buffer | undefined;

  constructor(pairs: readonly string[] = []) {
    this.#properties = formatProperties(DEFAULTS, pairs);
    const marker = this.#properties["null.marker"];
    this.#nullMarker = marker === undefined ? undefined : Buffer.from(marker);
    const empty = Object.entries(this.#properties).find(
      ([name, value]) => value === "" && name !== "null.marker",
    );
    if (empty) throw new CommandError(`--property ${empty[0]} cannot be empty.`);
    if (
      !this.hasKeys &&
      pairs.some((pair) => pair.startsWith("key.separator=")) &&
      !pairs.some((pair) => pair.startsWith("parse.key="))
    ) {
      throw new CommandError("key.separator has no effect without --property parse.key=true.");
    }
  }

  get hasKeys(): boolean {
    return this.#properties["parse.key"];
  }

  /** Throws a CommandError for a line that lacks a separator. */
  parse(line: Buffer): ParsedLine {
    const [headers, rest] = this.#properties["parse.headers"]
      ? this.#split(line, "headers.delimiter")
      : [undefined, line];
    const [key, value] = this.hasKeys ? this.#split(rest, "key.separator") : [undefined, rest];
    return {
      key: this.#orNull(key),
      value: this.#orNull(value),
      headers: this.#headersOf(this.#orNull(headers)),
    };
  }

  #split(
    bytes: Buffer,
    name: "headers.delimiter" | "key.separator" | "headers.key.separator",
  ): [Buffer | undefined, Buffer] {
    const parts = splitOnce(bytes, this.#properties[name]);
    if (parts || this.#properties["ignore.error"]) return parts ?? [undefined, bytes];
    if (name !== "headers.key.separator" && bytes.toString().trim() === "")
      throw new CommandError(
        "the line is blank where a key or headers should be. Remove it, or send it as it is with --property ignore.error=true.",
      );
    throw new CommandError(
      `there is no ${JSON.stringify(this.#properties[name])} in the line. Set --property ${name}, or ignore.error=true.`,
    );
  }

  #orNull(bytes: Buffer | undefined): Buffer | null {
    return bytes === undefined || this.#nullMarker?.equals(bytes) ? null : bytes;
  }

  #headersOf(bytes: Buffer | null): ParsedLine["headers"] {
    const headers: ParsedLine["headers"] = [];
    for (let rest = bytes; rest !== null && rest.length > 0; ) {
      const [pair, after = null] = splitOnce(rest, this.#properties["headers.separator"]) ?? [rest];
      const [key, value] = this.#split(pair, "headers.key.separator");
      headers.push(
        key === undefined
          ? { key: pair.toString(), value: null }
          : { key: key.toString(), value: this.#orNull(value) },
      );
      rest = after;
    }
    return headers;
  }
}
