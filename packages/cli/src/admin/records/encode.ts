import { isUtf8 } from "node:buffer";
import type { Client } from "@millrace/client";
import { atMostOne, CommandError } from "../input/usage.ts";
import { asBuffer } from "../output/terminal.ts";

export interface EncodeFlags {
  readonly topic: string;
  readonly encode?: true;
  readonly keySubject?: string;
  readonly keySchemaId?: number;
  readonly keyMessage?: string;
  readonly valueSubject?: string;
  readonly valueSchemaId?: number;
  readonly valueMessage?: string;
}

type Part = "key" | "value";
type Content = Uint8Array | null | undefined;

/** Throws a CommandError for JSON that does not fit the schema. */
export type Encoder = (json: Content) => Uint8Array | null;

/** Whether a flag of the part's own asks for it to be encoded. */
function isNamed(flags: EncodeFlags, part: Part): boolean {
  return (
    atMostOne(flags, [`${part}Subject`, `${part}SchemaId`]) !== undefined ||
    flags[`${part}Message`] !== undefined
  );
}

export function checkEncodeFlags(flags: EncodeFlags, hasKeys: boolean): void {
  isNamed(flags, "value");
  if (isNamed(flags, "key") && !hasKeys)
    throw new CommandError("There are no keys to encode. Add --key, or --property parse.key=true.");
}

async function isEncoded(client: Client, flags: EncodeFlags, part: Part): Promise<boolean> {
  if (isNamed(flags, part)) return true;
  if (!flags.encode || part === "value") return flags.encode === true;
  const subject = `${flags.topic}-key`;
  return (await client.admin.listSubjects({ prefix: subject })).subjects.some(({ name }) => name === subject);
}

/** It leaves the bytes as they are unless the flags ask for a schema. A null is never encoded. */
export async function encoderFor(client: Client, flags: EncodeFlags, part: Part): Promise<Encoder> {
  if (!(await isEncoded(client, flags, part))) return (bytes) => bytes ?? null;
  const [topic, id] = [flags.topic, flags[`${part}SchemaId`]];
  const serializer = await client.schemaSerializer<string>({
    id,
    subject: id === undefined ? (flags[`${part}Subject`] ?? `${topic}-${part}`) : undefined,
    message: flags[`${part}Message`],
    asText: true,
  });
  return (json) => {
    if (json === null || json === undefined) return null;
    if (!isUtf8(json)) throw new CommandError(`the ${part} is not UTF-8, so it cannot be encoded.`);
    const text = asBuffer(json).toString();
    if (text.trim() === "") throw new CommandError(`the ${part} is blank where JSON should be.`);
    try {
      return serializer.serialize(text, { topic, part });
    } catch (error) {
      if (!(error instanceof Error && error.name === "RecordError")) throw error;
      throw new CommandError(`the ${part} cannot be encoded: ${error.message}`);
    }
  };
}
