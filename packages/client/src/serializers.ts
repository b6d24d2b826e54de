import { parseJson, stringifyJson } from "./exact-json.ts";

export interface SerializerContext {
  readonly topic: string;
  readonly part: "key" | "value";
  /** The record's headers, when it is being read. */
  readonly headers?: readonly { readonly key: string; readonly value?: Uint8Array | null }[];
}

/** Turns keys or values into bytes and back. It never sees Kafka's null. */
export interface Serializer<T> {
  serialize(value: T, context: SerializerContext): Uint8Array;
  deserialize(bytes: Uint8Array, context: SerializerContext): T;
  /**
   * Fetches what `deserialize` needs for these bytes, such as their schema. It returns nothing if there is nothing to
   * wait for. A rejection ends the loop, and never makes a record count as unreadable.
   */
  prepare?(bytes: Uint8Array, context: SerializerContext): Promise<void> | undefined;
}

/** Each is `serializers.string` unless it is given. */
export interface Serializers<Value, Key> {
  readonly valueSerializer?: Serializer<Value> | undefined;
  readonly keySerializer?: Serializer<Key> | undefined;
}

const string: Serializer<string> = {
  serialize(value: string): Uint8Array {
    if (typeof value !== "string")
      throw new TypeError("it is not a string. Choose a serializer that takes it.");
    return Buffer.from(value);
  },
  deserialize: (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(),
};

const bytes: Serializer<Uint8Array> = { serialize: (value) => value, deserialize: (value) => value };

function json<T = unknown>(check: (value: unknown) => T = (value) => value as T): Serializer<T> {
  return {
    serialize: (value) => Buffer.from(stringifyJson(value)),
    deserialize: (data, context) => check(parseJson(string.deserialize(data, context))),
  };
}

export const serializers: {
  /** UTF-8. Bytes that are not UTF-8 read as U+FFFD. */
  readonly string: Serializer<string>;
  /** Nothing is copied, so leave an array unchanged until it is written. */
  readonly bytes: Serializer<Uint8Array>;
  /** Whole numbers beyond 2^53 are bigints. `check` sees each value that is read, and may throw. */
  json<T = unknown>(check?: (value: unknown) => T): Serializer<T>;
} = { string, bytes, json };

/** With no serializer given, the type parameter has its default, which is string. */
export function orString<T>(serializer: Serializer<T> | undefined): Serializer<T> {
  return serializer ?? (string as Serializer<unknown> as Serializer<T>);
}
