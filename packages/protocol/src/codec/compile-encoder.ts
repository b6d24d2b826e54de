import { CodecSource } from "./codec-source.ts";
import { MAX_MESSAGE_CHARS } from "./limits.ts";
import {
  type CodecVersion,
  defaultSource,
  emptySource,
  type Field,
  isNullable,
  isPresent,
  taggedFields,
  tagOf,
} from "./schema.ts";
import type { Writer } from "./writer.ts";

export type Encoder<T> = (writer: Writer, value: T) => void;

const member = (owner: string, [name]: Field): string => `${owner}[${JSON.stringify(name)}]`;

/** JavaScript that tells whether a field has another value than its default. */
function differs(owner: string, field: Field, target: CodecVersion): string {
  const [, type, options] = field;
  const given = member(owner, field);
  if (options?.default === null) return `${given} != null`;
  let test = `${given} !== ${defaultSource(field)}`;
  if (options?.array || type === "bytes" || type === "records") test = `${given}.length > 0`;
  else if (typeof type !== "string") test = type.map((child) => differs(given, child, target)).join(" || ");
  return `(${given} === null ? ${isNullable(field, target)} : ${given} !== undefined && (${test}))`;
}

/** A field that the version lacks is dropped, and a null that it cannot carry is written as empty. */
export function compileEncoder<T>(fields: readonly Field[], target: CodecVersion): Encoder<T> {
  const code = new CodecSource();
  const { flexible } = target;

  function element(type: Field[1], source: string): string {
    if (typeof type !== "string") return `${struct(type)}(w, ${source});`;
    const hasLength = type === "string" || type === "bytes" || type === "records";
    return `w.${type}(${source}${hasLength ? `, ${flexible}` : ""});`;
  }

  /** Writes the variable `v`. */
  function value(field: Field): string {
    const [name, type, options] = field;
    if (options?.array) {
      const items = `for (let i = 0; i < v.length; i++) ${element(type, "v[i]")}`;
      return `w.count(v === null ? -1 : v.length, ${flexible}); if (v !== null) ${items}`;
    }
    if (typeof type !== "string" && isNullable(field, target)) {
      return `w.int8(v === null ? -1 : 1); if (v !== null) ${element(type, "v")}`;
    }
    return element(type, /errorMessage$/i.test(name) ? `v && v.slice(0, ${MAX_MESSAGE_CHARS})` : "v");
  }

  function inline(field: Field): string {
    const notNull = isNullable(field, target) ? "" : `if (v === null) v = ${emptySource(field)};`;
    return `v = ${member("o", field)}; if (v === undefined) v = ${defaultSource(field)}; ${notNull} ${value(field)}`;
  }

  function tags(members: readonly Field[]): string[] {
    const tagged = taggedFields(members, target);
    return [
      ...tagged.map((field, i) => `const has${i} = ${differs("o", field, target)};`),
      `w.unsignedVarint(0${tagged.map((_, i) => ` + has${i}`).join("")});`,
      ...tagged.map((field, i) => {
        const write = code.add("w, v", [value(field)]);
        return `if (has${i}) w.taggedField(${tagOf(field)}, ${member("o", field)}, ${write});`;
      }),
    ];
  }

  function struct(members: readonly Field[]): string {
    const untagged = members.filter((field) => isPresent(field, target) && tagOf(field) === undefined);
    return code.add("w, o", ["let v;", ...untagged.map(inline), ...(flexible ? tags(members) : [])]);
  }

  return code.link(struct(fields));
}
