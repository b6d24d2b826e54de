/** UUIDs are strings in Kafka's form: 16 bytes as 22 characters of base64url. */

export const UUID_BYTES = 16;
/** Stands for "no id". */
export const ZERO_UUID = "AAAAAAAAAAAAAAAAAAAAAA";
const RESERVED_UUID = "AAAAAAAAAAAAAAAAAAAAAQ";

export function isUuid(text: string): boolean {
  return /^[\w-]{21}[AQgw]$/.test(text);
}

export function uuidFromBytes(bytes: Buffer, offset = 0): string {
  return bytes.toString("base64url", offset, offset + UUID_BYTES);
}

export function uuidToBytes(uuid: string): Buffer {
  if (!isUuid(uuid)) throw new RangeError(`"${uuid}" is not a UUID of 22 base64url characters`);
  return Buffer.from(uuid, "base64url");
}

/** Never a reserved id, nor one that a command line would take for a flag. */
export function randomUuid(random: { bytes(length: number): Buffer }): string {
  for (;;) {
    const uuid = uuidFromBytes(random.bytes(UUID_BYTES));
    if (uuid !== ZERO_UUID && uuid !== RESERVED_UUID && !uuid.startsWith("-")) return uuid;
  }
}
