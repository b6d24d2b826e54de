/** Writes src/generated from the public protos, so that the client parses no file when it starts. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import protobuf from "protobufjs";
import { EXACT_IN_REQUESTS, EXACT_IN_RESPONSES, exactNameOf } from "./src/wire/exact-fields.ts";

const PROTOS = new URL("../../proto/millrace/v1/", import.meta.url);
const OUTPUT = new URL("src/generated/", import.meta.url);
const HEADING = "// Generated from proto/millrace/v1 by packages/client/generate.ts. Do not edit.";
const SCALARS = new Map(Object.entries({ string: "string", bool: "boolean", bytes: "Uint8Array" }));

function loadProtos(): protobuf.Root {
  const root = new protobuf.Root();
  for (const file of readdirSync(PROTOS).sort()) {
    protobuf.parse(readFileSync(new URL(file, PROTOS), "utf8"), root, { alternateCommentMode: true });
  }
  root.resolveAll();
  return root;
}

/** ISOLATION_READ_COMMITTED becomes "read-committed". */
function shortValues({ name, values }: protobuf.Enum): [long: string, short: string, id: number][] {
  const prefix = `${name.replace(/\B[A-Z]/g, "_$&")}_`;
  return Object.entries(values).map(([long, id]) => [
    long,
    long.slice(prefix.length).toLowerCase().replaceAll("_", "-"),
    id,
  ]);
}

function nameOf(object: protobuf.ReflectionObject | null): string {
  return object instanceof protobuf.Type || object instanceof protobuf.Enum
    ? `${nameOf(object.parent)}${object.name}`
    : "";
}

function documented(comment: string | null | undefined, code: string, indent = ""): string {
  const text = comment?.replace(/\s+/g, " ").replaceAll("*/", "* /");
  return `${text ? `${indent}/** ${text} */\n` : ""}${indent}${code}`;
}

function fieldText(field: protobuf.Field): string {
  const takesBigInt = EXACT_IN_REQUESTS[field.parent?.name ?? ""] === field.name;
  const type = takesBigInt
    ? "number | bigint"
    : nameOf(field.resolvedType) || (SCALARS.get(field.type) ?? "number");
  if (field.repeated) return `${field.name}: ${type}[];`;
  if (field.partOf) return `${field.name}?: ${type};`;
  const isAnswer = /^Describe.*Response$/.test(field.parent?.name ?? "");
  return `${field.name}: ${type}${field.resolvedType instanceof protobuf.Type && !isAnswer ? " | null" : ""};`;
}

function methodText(method: protobuf.Method): string {
  const name = method.name.replace(/^./, (first) => first.toLowerCase());
  return `${name}(request?: Given<${method.requestType}>, options?: CallOptions): Promise<${method.responseType}>;`;
}

function declarations(object: protobuf.ReflectionObject): string[] {
  const block = (name: string, lines: string[]): string =>
    documented(object.comment, `export interface ${name} {\n${lines.join("\n")}\n}`);
  if (object instanceof protobuf.Enum) {
    const lines = shortValues(object).map(([long, short]) =>
      documented(object.comments[long], `| "${short}"`, "  "),
    );
    return [documented(object.comment, `export type ${nameOf(object)} =\n${lines.join("\n")};`)];
  }
  if (object instanceof protobuf.Service) {
    const lines = object.methodsArray.map((method) => documented(method.comment, methodText(method), "  "));
    return object.name === "AdminService" ? [block("Admin", lines)] : [];
  }
  const nested = object instanceof protobuf.Namespace ? object.nestedArray.flatMap(declarations) : [];
  if (!(object instanceof protobuf.Type)) return nested;
  const lines = object.fieldsArray.map((field) => documented(field.comment, fieldText(field), "  "));
  const rounded = EXACT_IN_RESPONSES[object.name];
  if (rounded !== undefined)
    lines.push(
      documented(
        `Only where ${rounded} is rounded, which is beyond 2^53.`,
        `${exactNameOf(rounded)}?: bigint;`,
        "  ",
      ),
    );
  return [block(nameOf(object), lines), ...nested];
}

function shortenEnums(object: protobuf.ReflectionObject): void {
  if (object instanceof protobuf.Enum) {
    object.values = Object.fromEntries(shortValues(object).map(([, short, id]) => [short, id]));
  } else if (object instanceof protobuf.Namespace) object.nestedArray.forEach(shortenEnums);
}

const root = loadProtos();
const types = [HEADING, 'import type { CallOptions, Given } from "../options.ts";', ...declarations(root)];
shortenEnums(root);
mkdirSync(OUTPUT, { recursive: true });
writeFileSync(new URL("api.ts", OUTPUT), `${types.join("\n\n")}\n`);
writeFileSync(
  new URL("schema.ts", OUTPUT),
  `${HEADING}\nexport const SCHEMA: string = ${JSON.stringify(JSON.stringify(root.toJSON()))};\n`,
);
