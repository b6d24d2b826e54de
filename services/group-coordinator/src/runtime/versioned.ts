import { type Input, MalformedMessageError, Reader, type Struct, Writer } from "@millrace/protocol";

export type VersionedStruct<T> = Pick<Struct<T>, "name" | "versions" | "read" | "write">;

/** Keys and values in the internal topics begin with their version. */
export function encodeVersioned<T>(
  struct: VersionedStruct<T>,
  version: number,
  value: NoInfer<Input<T>>,
): Buffer {
  const writer = new Writer().int16(version);
  struct.write(writer, value, version);
  return writer.toBuffer();
}

export function decodeVersioned<T>(struct: VersionedStruct<T>, bytes: Buffer): T {
  const reader = new Reader(bytes);
  const version = reader.int16();
  const [, newest] = struct.versions;
  if (version <= newest) return struct.read(reader, version);
  throw new MalformedMessageError(
    `${struct.name} has version ${version}, and this release reads up to ${newest}. Run a newer release.`,
  );
}
