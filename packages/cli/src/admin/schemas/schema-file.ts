import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import type { Api } from "@millrace/client";
import { readAll, textOf } from "../input/files.ts";
import { CommandError } from "../input/usage.ts";

export interface SchemaFileFlags {
  readonly type?: string;
  readonly reference?: string[];
}

/** Above any registry's limit, which the gateway checks, and below that of one request. */
const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** Avro schemas are kept in .json files too, so that ending alone does not tell. */
const ENDINGS: readonly (readonly [RegExp, string])[] = [
  [/\.avsc$/i, "AVRO"],
  [/\.proto$/i, "PROTOBUF"],
  [/\.(schema\.json|jsonschema)$/i, "JSON"],
];

export function referenceOf(text: string): Api.SchemaReference {
  const [, name, subject, version] = /^(.+)=([^=]+):([1-9]\d{0,8})$/s.exec(text) ?? [];
  if (name === undefined || subject === undefined)
    throw new CommandError("--reference takes name=subject:version, such as shop.Money=money:1.");
  return { name, subject, version: Number(version) };
}

export async function readSchemaFile(
  path: string,
  flags: SchemaFileFlags,
): Promise<Pick<Api.RegisterSchemaRequest, "type" | "text" | "references">> {
  const name = path === "-" ? "stdin" : path;
  const references = (flags.reference ?? []).map(referenceOf);
  const type = flags.type ?? ENDINGS.find(([ending]) => ending.test(path))?.[1];
  if (type === undefined)
    throw new CommandError(`The name ${name} does not tell its format. Add --type avro, protobuf or json.`);
  const bytes = await readAll(path === "-" ? process.stdin : createReadStream(path), name, MAX_FILE_BYTES);
  const text = await textOf(bytes, name);
  // A default or a doc that was misread would be registered for good.
  if (text.includes("\0") || (text.includes("\ufffd") && !isUtf8(bytes)))
    throw new CommandError(`${name} is not UTF-8. Save it as UTF-8, or as UTF-16 with a byte-order mark.`);
  if (text.trim() === "") throw new CommandError(`${name} is empty.`);
  return { type, text, references };
}
