import { CodecSource } from "./codec-source.ts";
import type { Reader } from "./reader.ts";
import {
  type CodecVersion,
  defaultSource,
  type Field,
  isNullable,
  isPresent,
  taggedFields,
  tagOf,
} from "./schema.ts";

export type Decoder<T> = (reader: Reader) => T;

/** Each struct becomes one object literal with every field, so all versions share a shape. */
export function compileDecoder<T>(fields: readonly Field[], target: CodecVersion): Decoder<T> {
  const code = new CodecSource();
  const { flexible } = target;

  function element(type: Field[1], nullable: boolean): string {
    if (typeof type !== "string") {
      return nullable ? `(r.int8() < 0 ? null : ${struct(type)}(r))` : `${struct(type)}(r)`;
    }
    if (type === "string") return `r.${nullable ? "nullableString" : "string"}(${flexible})`;
    if (type === "bytes" || type === "records")
      return `r.${nullable ? "nullableBytes" : "bytes"}(${flexible})`;
    return `r.${type}()`;
  }

  function value(field: Field): string {
    const [, type, options] = field;
    if (options?.exact) return "r.exactInt64()";
    if (!options?.array) return element(type, isNullable(field, target));
    const readArray = code.add("r", [
      `const count = r.count(${flexible}, ${isNullable(field, target)});`,
      "if (count < 0) return null;",
      "const items = [];",
      `for (let i = 0; i < count; i++) items.push(${element(type, false)});`,
      "return items;",
    ]);
    return `${readArray}(r)`;
  }

  function tags(members: readonly Field[]): string {
    const cases = taggedFields(members, target).map(
      (field) => `if (tag === ${tagOf(field)}) o[${JSON.stringify(field[0])}] = ${value(field)};`,
    );
    return cases.length === 0 ? "r.taggedFields();" : `r.taggedFields(o, ${code.add("r, o, tag", cases)});`;
  }

  function struct(members: readonly Field[]): string {
    const properties = members.map((field) => {
      const isInline = isPresent(field, target) && tagOf(field) === undefined;
      return `${JSON.stringify(field[0])}: ${isInline ? value(field) : defaultSource(field)}`;
    });
    return code.add("r", [
      `const o = {${properties.join(", ")}};`,
      flexible ? tags(members) : "",
      "return o;",
    ]);
  }

  return code.link(struct(fields));
}
