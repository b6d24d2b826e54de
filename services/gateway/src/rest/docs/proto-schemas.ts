import protobuf from "protobufjs";
import { PACKAGE } from "../../api/protos.ts";

const SCALARS = new Map<string, object>([
  ["string", { type: "string" }],
  ["bytes", { type: "string", contentEncoding: "base64" }],
  ["bool", { type: "boolean" }],
  ["double", { type: "number" }],
  ["int32", { type: "integer", format: "int32" }],
  ["int64", { type: "integer", format: "int64" }],
]);

const nameOf = ({ fullName }: protobuf.ReflectionObject): string => fullName.slice(PACKAGE.length + 2);
const described = ({ comment }: protobuf.ReflectionObject): object =>
  comment ? { description: comment.replaceAll("\n", " ") } : {};

export function referenceTo(type: protobuf.ReflectionObject): object {
  return { $ref: `#/components/schemas/${nameOf(type)}` };
}

function fieldSchema(field: protobuf.Field): object {
  const one = field.resolvedType ? referenceTo(field.resolvedType) : SCALARS.get(field.type);
  return { ...(field.repeated ? { type: "array", items: one } : one), ...described(field) };
}

/** A JSON schema for each message and enum, with the protos' comments. */
export function protoSchemas(namespace: protobuf.NamespaceBase): [name: string, schema: object][] {
  return namespace.nestedArray.flatMap((item): [string, object][] => {
    if (item instanceof protobuf.Enum)
      return [[nameOf(item), { type: "string", enum: Object.keys(item.values), ...described(item) }]];
    if (!(item instanceof protobuf.Type)) return item instanceof protobuf.Namespace ? protoSchemas(item) : [];
    const properties = Object.fromEntries(item.fieldsArray.map((field) => [field.name, fieldSchema(field)]));
    return [[nameOf(item), { type: "object", properties, ...described(item) }], ...protoSchemas(item)];
  });
}
