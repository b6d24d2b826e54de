export type Bytes = Uint8Array<ArrayBuffer>;
const CHUNK_BYTES = 8192;
const HEX_ROW_BYTES = 16;
const lenient = new TextDecoder("utf-8", { ignoreBOM: true });
const strict = new TextDecoder("utf-8", { ignoreBOM: true, fatal: true });

export function fromBase64(base64: string): Bytes {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
    binary += String.fromCharCode(...bytes.subarray(at, at + CHUNK_BYTES));
  return btoa(binary);
}

export function base64Size(base64 = ""): number {
  return (base64.length / 4) * 3 - (base64.endsWith("==") ? 2 : Number(base64.endsWith("=")));
}

export const fromText = (text: string): Uint8Array => new TextEncoder().encode(text);
export const toText = (bytes: Uint8Array): string => lenient.decode(bytes);

/** Undefined for bytes that are not UTF-8, or that hold control characters other than white space. */
export function plainText(bytes: Uint8Array): string | undefined {
  try {
    const text = strict.decode(bytes);
    return /(?![\n\r\t])\p{Cc}/u.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

export const toHex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ");

export function fromHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/\s+/g, "");
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) return undefined;
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

export function hexDump(bytes: Uint8Array): string {
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += HEX_ROW_BYTES) {
    const row = bytes.subarray(at, at + HEX_ROW_BYTES);
    const letters = String.fromCharCode(...row).replace(/[^ -~]/g, ".");
    rows.push(`${at.toString(16).padStart(6, "0")}  ${toHex(row).padEnd(3 * HEX_ROW_BYTES)} ${letters}`);
  }
  return rows.join("\n");
}

/** The start of some bytes in one line: text if they are text, and hex if not. */
export function preview(base64: string, maxBytes: number): string {
  const head = fromBase64(base64.slice(0, 4 * Math.ceil(maxBytes / 3)));
  if (head.length === base64Size(base64)) return plainText(head) ?? `0x ${toHex(head)}`;
  // The cut may fall inside a character of up to four bytes.
  const texts = [0, 1, 2, 3].map((less) => plainText(head.subarray(0, head.length - less)));
  return `${texts.find((text) => text !== undefined) ?? `0x ${toHex(head)}`}…`;
}
