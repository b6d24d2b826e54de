import { call } from "../../api/call.ts";
import type { Decoded } from "../../generated/api.ts";
import { fromBase64, fromHex, fromText, plainText, toBase64, toHex } from "../../text/bytes.ts";
import { layOutJson } from "../../text/json.ts";

/** Bytes as they are being edited. */
export interface Draft {
  /** With "schema", the text is JSON that the gateway encodes. */
  readonly encoding: "text" | "hex" | "schema" | "null";
  readonly text: string;
  /** Whose latest version encodes it. Empty is the original's schema, or else the topic's own subject. */
  readonly subject?: string;
  /** For Protobuf. */
  readonly message?: string;
  /** The decoded bytes that the draft began as. */
  readonly original?: Pick<Decoded, "schemaId" | "message"> & {
    readonly text: string;
    readonly base64: string;
  };
}

/** A text area would change carriage returns, so bytes that hold any are edited as hex. */
export function draftOf(base64: string | undefined, decoded?: Decoded): Draft {
  if (base64 === undefined) return { encoding: "null", text: "" };
  if (decoded?.json !== undefined) {
    const { schemaId, message, json } = decoded;
    const text = Array.from(layOutJson(json), (token) => token.text).join("");
    return { encoding: "schema", text, message, original: { schemaId, message, text, base64 } };
  }
  const bytes = fromBase64(base64);
  const text = plainText(bytes);
  return text === undefined || text.includes("\r")
    ? { encoding: "hex", text: toHex(bytes) }
    : { encoding: "text", text };
}

async function encodeWithSchema(
  { text, subject, message, original }: Draft,
  topicSubject: string,
): Promise<string> {
  const schemaId = subject ? undefined : original?.schemaId;
  // Encoding again would drop the Protobuf fields that the schema does not know.
  if (!subject && text === original?.text && message === original.message) return original.base64;
  const schema = schemaId === undefined ? { subject: subject || topicSubject } : { schemaId };
  return (await call("EncodeJson", { ...schema, message, json: toBase64(fromText(text)) })).payload;
}

export async function encodeDraft(
  draft: Draft,
  label: string,
  topicSubject = "",
): Promise<string | undefined> {
  const { encoding, text } = draft;
  if (encoding === "null") return undefined;
  if (encoding === "schema")
    return encodeWithSchema(draft, topicSubject).catch((error: Error) => {
      throw new Error(`${label}: ${error.message.replace(/^json: /, "")}`);
    });
  const bytes = encoding === "hex" ? fromHex(text) : fromText(text);
  if (bytes === undefined) throw new Error(`${label}: write hex as pairs of digits, such as 00 ff.`);
  return toBase64(bytes);
}
