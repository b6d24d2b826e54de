import { fromBase64, fromHex, fromText, plainText, toBase64, toHex } from "../../text/bytes.ts";

/** Bytes as they are being edited. */
export interface Draft {
  readonly encoding: "text" | "hex" | "null";
  readonly text: string;
}

/** A text area would change carriage returns, so bytes that hold any are edited as hex. */
export function draftOf(base64: string | undefined): Draft {
  if (base64 === undefined) return { encoding: "null", text: "" };
  const bytes = fromBase64(base64);
  const text = plainText(bytes);
  return text === undefined || text.includes("\r")
    ? { encoding: "hex", text: toHex(bytes) }
    : { encoding: "text", text };
}

export function encodeDraft({ encoding, text }: Draft, label: string): string | undefined {
  if (encoding === "null") return undefined;
  const bytes = encoding === "hex" ? fromHex(text) : fromText(text);
  if (bytes === undefined) throw new Error(`${label}: write hex as pairs of digits, such as 00 ff.`);
  return toBase64(bytes);
}
