import { EXACT_FIELDS, NAME_OWNERS } from "./apis.ts";
import { type ErrorSource, type FieldSource, type MessageSource, parseVersions } from "./jar.ts";

const TYPES: Readonly<Record<string, string>> = {
  bool: "boolean",
  int8: "number",
  int16: "number",
  uint16: "number",
  int32: "number",
  int64: "number",
  float64: "number",
  string: "string",
  uuid: "string",
  bytes: "Buffer",
  records: "Buffer",
};

const camelCase = (name: string): string => name.charAt(0).toLowerCase() + name.slice(1);
const elementType = (field: FieldSource): string => field.type.replace("[]", "");
const isArray = (field: FieldSource): boolean => field.type.startsWith("[]");
const isExact = (message: MessageSource, field: FieldSource): boolean =>
  EXACT_FIELDS[message.name] === field.name;

/** Undefined also for a field that was nullable only in versions that are gone. */
function nullableSince(message: MessageSource, { nullableVersions }: FieldSource): number | undefined {
  if (nullableVersions === undefined) return undefined;
  const [since, until] = parseVersions(nullableVersions);
  return until < parseVersions(message.validVersions)[0] ? undefined : since;
}

function childrenOf(message: MessageSource, field: FieldSource): readonly FieldSource[] | undefined {
  return field.fields ?? message.commonStructs?.find(({ name }) => name === elementType(field))?.fields;
}

/** The message's nested structs, by Kafka's names. */
export function structsOf(
  message: MessageSource,
  fields = message.fields,
): Map<string, readonly FieldSource[]> {
  return new Map(
    fields.flatMap((field) => {
      const children = childrenOf(message, field);
      return children ? [[elementType(field), children] as const, ...structsOf(message, children)] : [];
    }),
  );
}

/** A struct keeps Kafka's name unless that is taken, and then gets its message's name in front. */
export function renderTypes(message: MessageSource, isTaken: (name: string) => boolean): string {
  const nameOf = (type: string): string =>
    TYPES[type] ?? (isTaken(type) && NAME_OWNERS[type] !== message.name ? message.name + type : type);
  const member = (field: FieldSource): string => {
    const suffix =
      (isArray(field) ? "[]" : "") + (nullableSince(message, field) !== undefined ? " | null" : "");
    const type = isExact(message, field) ? "number | bigint" : nameOf(elementType(field));
    return `  ${camelCase(field.name)}: ${type}${suffix};\n`;
  };
  const declare = (name: string, fields: readonly FieldSource[]): string =>
    `export interface ${name} {\n${fields.map(member).join("")}}\n`;
  const nested = [...structsOf(message)].map(([name, fields]) => declare(nameOf(name), fields));
  return [declare(message.name, message.fields), ...nested].join("");
}

function renderDefault(field: FieldSource): string | undefined {
  const text = String(field.default ?? "");
  if (["", "0", "false"].includes(text.toLowerCase())) return undefined;
  if (text === "null" || text === "true") return text;
  return field.type === "string" ? JSON.stringify(text) : String(Number(text));
}

function renderOptions(message: MessageSource, field: FieldSource): string {
  const [since, until] = parseVersions(field.versions);
  const options = Object.entries({
    array: isArray(field) || undefined,
    since: since || undefined,
    until: until === Infinity ? undefined : until,
    nullableSince: nullableSince(message, field),
    tag: field.tag,
    exact: isExact(message, field) || undefined,
    default: renderDefault(field),
  }).flatMap(([key, value]) => (value === undefined ? [] : [`${key}: ${value}`]));
  return options.length === 0 ? "" : `, { ${options.join(", ")} }`;
}

function renderFields(message: MessageSource, fields: readonly FieldSource[], indent: string): string {
  const lines = fields.map((field) => {
    const children = childrenOf(message, field);
    const type = children ? renderFields(message, children, `${indent}  `) : `"${elementType(field)}"`;
    return `${indent}  ["${camelCase(field.name)}", ${type}${renderOptions(message, field)}],\n`;
  });
  return `[\n${lines.join("")}${indent}]`;
}

export function renderStruct(message: MessageSource, indent: string): string {
  const { name, validVersions, flexibleVersions, fields } = message;
  const flexible =
    flexibleVersions === "none" ? "" : `, flexibleSince: ${parseVersions(flexibleVersions)[0]}`;
  const options = `{ versions: [${parseVersions(validVersions).join(", ")}]${flexible} }`;
  return `defineStruct<${name}>("${name}", ${options}, ${renderFields(message, fields, indent)})`;
}

export function renderErrors(errors: readonly ErrorSource[]): string {
  const codes = errors.map(({ name, code }) => `  ${name}: ${code},\n`).join("");
  const retriable = errors.filter((error) => error.retriable).map(({ code }) => code);
  return `export const ErrorCode = {\n${codes}} as const;
export type ErrorCode = (typeof ErrorCode)[keyof typeof ErrorCode];

export const RETRIABLE_CODES: ReadonlySet<number> = new Set([${retriable.join(", ")}]);\n`;
}
