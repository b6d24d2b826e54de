import {
  type DescriptorProto,
  type EnumDescriptorProto,
  type FieldDescriptorProto,
  type FileDescriptorProto,
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
} from "@bufbuild/protobuf/wkt";
import { clip, quote, SchemaError } from "../model/errors.ts";
import type { Budget } from "../model/limits.ts";
import { candidatesFor, type Elements } from "./elements.ts";
import { escapeBytes, integerLiteral, literalBytes } from "./text/literals.ts";
import { camelCase, type ProtoSource, qualify, scalarName } from "./text/source.ts";
import { Tokens } from "./text/tokens.ts";

interface Declaration {
  readonly file: FileDescriptorProto;
  readonly type: DescriptorProto | EnumDescriptorProto | undefined;
}

const fault = (path: string, problem: string): SchemaError => new SchemaError(`At ${clip(path)}: ${problem}`);

const isEnum = (type: Declaration["type"]): type is EnumDescriptorProto =>
  type?.$typeName === "google.protobuf.EnumDescriptorProto";

/** Gives type names their full form, and checks what the grammar cannot, across the files of one schema. */
export class Linker {
  readonly #budget: Budget;
  readonly #declarations = new Map<string, Declaration>();

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  declare(file: FileDescriptorProto, { messages, enums, fields }: Elements): void {
    const add = (fullName: string, type?: Declaration["type"]): void => {
      this.#budget.spend(1 + (fullName.length >> 3));
      const earlier = this.#declarations.get(fullName)?.file;
      if (earlier !== undefined)
        throw new SchemaError(
          `${quote(fullName)} is defined twice${earlier === file ? "" : `, once in ${quote(earlier.name)}`}.`,
        );
      this.#declarations.set(fullName, { file, type });
    };
    for (const { proto, fullName } of messages) {
      add(fullName, proto);
      for (const { name } of proto.oneofDecl) add(`${fullName}.${name}`);
    }
    for (const { proto, scope } of fields) add(qualify(scope, proto.name));
    for (const { proto, scope } of enums) {
      add(qualify(scope, proto.name), proto);
      // As in C++, the values of an enum are named beside it and not inside it.
      for (const { name } of proto.value) add(qualify(scope, name));
    }
    for (const service of file.service) {
      add(qualify(file.package, service.name));
      for (const { name } of service.method) add(qualify(file.package, `${service.name}.${name}`));
    }
  }

  /** The file is declared, and its built-in options are set. It can use the types of the visible files. */
  link(source: ProtoSource, elements: Elements, visible: ReadonlySet<FileDescriptorProto>): void {
    const { file } = source;
    const resolve = (name: string, scope: string, path: string) => {
      for (const candidate of candidatesFor(name, scope)) {
        this.#budget.spend(1 + (candidate.length >> 3));
        const found = this.#declarations.get(candidate);
        if (found?.type && visible.has(found.file)) return { typeName: `.${candidate}`, type: found.type };
      }
      throw fault(path, `The type ${quote(name)} is not defined here or in an import.`);
    };
    const resolveMessage = (name: string, scope: string, path: string): string => {
      const { typeName, type } = resolve(name, scope, path);
      if (isEnum(type)) throw fault(path, `${quote(name)} is an enum, and a message is needed.`);
      return typeName;
    };

    for (const { proto: field, scope } of elements.fields) {
      const path = qualify(scope, field.name);
      const named = field.typeName === "" ? undefined : resolve(field.typeName, scope, path);
      if (named)
        Object.assign(field, {
          typeName: named.typeName,
          type: isEnum(named.type) ? Type.ENUM : Type.MESSAGE,
        });
      if (field.extendee !== "") field.extendee = resolveMessage(field.extendee, scope, path);
      if (field.number >= 19_000 && field.number <= 19_999)
        throw fault(path, "The numbers from 19000 to 19999 are reserved for Protobuf itself.");
      field.jsonName = camelCase(field.name);
      for (const { name, value } of source.options.get(field) ?? []) {
        if (name.join() === "json_name") field.jsonName = stringOption(value, path).toString();
        if (name.join() !== "default") continue;
        if (file.syntax === "proto3" || field.label === Label.REPEATED)
          throw fault(path, "A repeated field, or a field of proto3, cannot have a default.");
        field.defaultValue = this.#defaultValue(field, named?.type, value, path);
      }
    }
    for (const service of file.service) {
      for (const method of service.method) {
        const path = qualify(file.package, `${service.name}.${method.name}`);
        method.inputType = resolveMessage(method.inputType, file.package, path);
        method.outputType = resolveMessage(method.outputType, file.package, path);
      }
    }
    for (const { proto, fullName } of elements.messages) this.#checkMessage(proto, fullName);
    for (const { proto, scope } of elements.enums) this.#checkEnum(proto, qualify(scope, proto.name), file);
  }

  #defaultValue(field: FieldDescriptorProto, named: Declaration["type"], text: string, path: string): string {
    if (field.type === Type.STRING) return stringOption(text, path).toString();
    if (field.type === Type.BYTES) return escapeBytes(stringOption(text, path));
    if (isEnum(named)) this.#budget.spend(named.value.length >> 3);
    if (isEnum(named) && named.value.some(({ name }) => name === text)) return text;
    const type = scalarName(field.type);
    const whole = integerLiteral(text);
    if (type === "bool" && (text === "true" || text === "false")) return text;
    if (type === "float" || type === "double") {
      if (whole !== undefined || /^-?(?:inf$|nan$|[\d.])/.test(text)) return `${whole ?? text}`;
    } else if (whole !== undefined && /\d/.test(type)) {
      const bits = Number(type.slice(-2));
      if ((/^[uf]/.test(type) ? BigInt.asUintN(bits, whole) : BigInt.asIntN(bits, whole)) === whole)
        return `${whole}`;
    }
    throw fault(path, `The default ${clip(text)} is not a value of the field's type.`);
  }

  #checkMessage(message: DescriptorProto, path: string): void {
    const ranges = [...message.reservedRange, ...message.extensionRange];
    const reserved = ranges.map(({ start, end }) => ({ start, end: end - 1 }));
    this.#checkMembers(message.field, reserved, message.reservedName, false, path);
    const jsonNames = new Map<string, string>();
    for (const { name, jsonName } of message.field) {
      for (const key of new Set([name, jsonName])) {
        const other = jsonNames.get(key);
        if (other !== undefined)
          throw fault(path, `${quote(other)} and ${quote(name)} have the same name in JSON.`);
        jsonNames.set(key, name);
      }
    }
  }

  #checkEnum(type: EnumDescriptorProto, path: string, file: FileDescriptorProto): void {
    const [first] = type.value;
    if (first === undefined) throw fault(path, "An enum needs at least one value.");
    if (file.syntax === "proto3" && first.number !== 0)
      throw fault(path, "In proto3, the first value must be 0.");
    this.#checkMembers(
      type.value,
      type.reservedRange,
      type.reservedName,
      type.options?.allowAlias === true,
      path,
    );
  }

  #checkMembers(
    members: readonly { name: string; number: number }[],
    reservedRanges: readonly { start: number; end: number }[],
    reservedNames: readonly string[],
    mayShareNumbers: boolean,
    path: string,
  ): void {
    this.#budget.spend((members.length * reservedRanges.length) / 8);
    const isReservedName = new Set(reservedNames);
    const byNumber = new Map<number, string>();
    for (const { name, number } of members) {
      const other = byNumber.get(number);
      if (other !== undefined && !mayShareNumbers)
        throw fault(path, `${quote(other)} and ${quote(name)} both have the number ${number}.`);
      if (
        isReservedName.has(name) ||
        reservedRanges.some(({ start, end }) => start <= number && number <= end)
      )
        throw fault(path, `The name or the number of ${quote(name)} is reserved.`);
      byNumber.set(number, name);
    }
  }
}

function stringOption(value: string, path: string): Buffer {
  if (!/^["']/.test(value)) throw fault(path, `Expected a string, but found ${clip(value)}.`);
  return literalBytes(new Tokens(value).strings());
}
