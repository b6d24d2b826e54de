import { create } from "@bufbuild/protobuf";
import {
  type DescriptorProto,
  DescriptorProto_ExtensionRangeSchema,
  DescriptorProto_ReservedRangeSchema,
  DescriptorProtoSchema,
  type EnumDescriptorProto,
  EnumDescriptorProto_EnumReservedRangeSchema,
  EnumDescriptorProtoSchema,
  EnumValueDescriptorProtoSchema,
  type FieldDescriptorProto,
  FieldDescriptorProtoSchema,
  FileDescriptorProtoSchema,
  FieldDescriptorProto_Label as Label,
  type MethodDescriptorProto,
  MethodDescriptorProtoSchema,
  OneofDescriptorProtoSchema,
  type ServiceDescriptorProto,
  ServiceDescriptorProtoSchema,
} from "@bufbuild/protobuf/wkt";
import { quote } from "../../model/errors.ts";
import { integerLiteral, literalBytes } from "./literals.ts";
import { parseOption, parseOptionList } from "./parse-options.ts";
import {
  EDITIONS,
  MAX_ENUM_NUMBER,
  MAX_FIELD_NUMBER,
  mapEntryName,
  type OptionStatement,
  type ProtoSource,
  SCALAR_TYPES,
} from "./source.ts";
import { Tokens } from "./tokens.ts";

const MAX_NESTING = 32;
const LABELS = new Map([
  ["optional", Label.OPTIONAL],
  ["required", Label.REQUIRED],
  ["repeated", Label.REPEATED],
]);

/** Reads the text of a .proto file. It checks the grammar, and leaves names and numbers to `link`. */
export function parseProto(text: string): ProtoSource {
  return new Parser(text).parse();
}

class Parser {
  readonly #tokens: Tokens;
  readonly #file = create(FileDescriptorProtoSchema);
  readonly #options: ProtoSource["options"] = new Map();
  readonly #maps: ProtoSource["maps"] = new Map();

  constructor(text: string) {
    this.#tokens = new Tokens(text);
  }

  parse(): ProtoSource {
    const [tokens, file] = [this.#tokens, this.#file];
    if (tokens.peek().kind === "end") throw tokens.expected("a Protobuf schema");
    this.#syntax();
    this.#statements(file, "", () => {
      if (tokens.take("package")) this.#package();
      else if (tokens.take("import")) this.#import();
      else if (tokens.take("message")) file.messageType.push(this.#message(1));
      else if (tokens.take("enum")) file.enumType.push(this.#enum());
      else if (tokens.take("service")) file.service.push(this.#service());
      else if (tokens.take("extend")) this.#extend(file.extension);
      else throw tokens.expected("package, import, option, message, enum, service or extend");
    });
    return { file, options: this.#options, maps: this.#maps };
  }

  /** Reads up to the closing token, and handles the options and empty statements that any body may have. */
  #statements(owner: object, closing: string, statement: () => void): void {
    const tokens = this.#tokens;
    const options: OptionStatement[] = [];
    while (!tokens.take(closing)) {
      if (tokens.peek().kind === "end") throw tokens.expected('"}"');
      if (tokens.take("option")) {
        options.push(parseOption(tokens));
        tokens.expect(";");
      } else if (!tokens.take(";")) statement();
    }
    this.#setOptions(owner, options);
  }

  #body(owner: object, statement: () => void): void {
    this.#tokens.expect("{");
    this.#statements(owner, "}", statement);
  }

  #setOptions(owner: object, options: readonly OptionStatement[]): void {
    if (options.length > 0) this.#options.set(owner, options);
  }

  #syntax(): void {
    const tokens = this.#tokens;
    const isEdition = tokens.take("edition");
    if (!isEdition && !tokens.take("syntax")) return;
    tokens.expect("=");
    const name = this.#text();
    const edition = EDITIONS.get(name);
    if (isEdition ? edition === undefined : name !== "proto2" && name !== "proto3")
      throw tokens.fault(
        `${quote(name)} is not known. Use the syntax proto2 or proto3, or the edition 2023 or 2024.`,
      );
    if (edition !== undefined) Object.assign(this.#file, { syntax: "editions", edition });
    else if (name === "proto3") this.#file.syntax = name;
    tokens.expect(";");
  }

  #package(): void {
    if (this.#file.package !== "") throw this.#tokens.fault("The file has a package already.");
    this.#file.package = this.#tokens.dottedName(this.#tokens.word());
    this.#tokens.expect(";");
  }

  #import(): void {
    const file = this.#file;
    if (this.#tokens.take("public")) file.publicDependency.push(file.dependency.length);
    else if (this.#tokens.take("weak")) file.weakDependency.push(file.dependency.length);
    file.dependency.push(this.#text());
    this.#tokens.expect(";");
  }

  #message(depth: number): DescriptorProto {
    const tokens = this.#tokens;
    if (depth > MAX_NESTING)
      throw tokens.fault(`Messages are nested deeper than the limit of ${MAX_NESTING} levels.`);
    const message = create(DescriptorProtoSchema, { name: tokens.word() });
    this.#body(message, () => {
      if (tokens.take("message")) message.nestedType.push(this.#message(depth + 1));
      else if (tokens.take("enum")) message.enumType.push(this.#enum());
      else if (tokens.take("extend")) this.#extend(message.extension);
      else if (tokens.take("oneof")) this.#oneof(message);
      else if (tokens.take("extensions")) this.#extensionRanges(message);
      else if (tokens.take("reserved")) {
        for (const [start, last] of this.#reserved(message.reservedName, 1, MAX_FIELD_NUMBER))
          message.reservedRange.push(create(DescriptorProto_ReservedRangeSchema, { start, end: last + 1 }));
      } else message.field.push(this.#field("message"));
    });
    this.#addImplied(message);
    return message;
  }

  /** Map entries go last. A client that reads the text does not count them in a record's message indexes. */
  #addImplied(message: DescriptorProto): void {
    const names = new Set([...message.field, ...message.oneofDecl].map(({ name }) => name));
    for (const field of message.field) {
      const entry = this.#maps.get(field);
      if (entry !== undefined) message.nestedType.push(entry);
      if (!field.proto3Optional) continue;
      let name = field.name.startsWith("_") ? field.name : `_${field.name}`;
      while (names.has(name)) name = `X${name}`;
      names.add(name);
      field.oneofIndex = message.oneofDecl.push(create(OneofDescriptorProtoSchema, { name })) - 1;
    }
  }

  #field(place: "message" | "oneof" | "extend"): FieldDescriptorProto {
    const tokens = this.#tokens;
    const { syntax } = this.#file;
    const label = LABELS.get(tokens.peek().text);
    if (label !== undefined) this.#checkLabel(tokens.next().text, place);
    const typeName = tokens.dottedName();
    if (typeName === "map" && tokens.take("<")) {
      if (label !== undefined || place !== "message")
        throw tokens.fault("A map cannot have a label, be in a oneof, or be an extension.");
      return this.#mapField();
    }
    if (label === undefined && place !== "oneof" && syntax === "")
      throw tokens.fault(
        'A field of proto2 starts with optional, required or repeated. For proto3, start the file with syntax = "proto3";',
      );
    const field = this.#finishField(typed(tokens.word(), typeName, label));
    if (label === Label.OPTIONAL && syntax === "proto3") field.proto3Optional = true;
    return field;
  }

  #checkLabel(label: string, place: string): void {
    const { syntax } = this.#file;
    if (place === "oneof") throw this.#tokens.fault(`A field in a oneof cannot be ${label}.`);
    if ((label === "required" && syntax !== "") || (label === "optional" && syntax === "editions"))
      throw this.#tokens.fault(`The label ${label} is not allowed in ${syntax}.`);
  }

  #mapField(): FieldDescriptorProto {
    const tokens = this.#tokens;
    const keyType = tokens.dottedName();
    if (!SCALAR_TYPES.has(keyType) || ["float", "double", "bytes"].includes(keyType))
      throw tokens.fault("The key of a map must be a whole number, a bool or a string.");
    tokens.expect(",");
    const valueType = tokens.dottedName();
    tokens.expect(">");
    const name = tokens.word();
    const entry = create(DescriptorProtoSchema, {
      name: mapEntryName(name),
      field: [
        Object.assign(typed("key", keyType), { number: 1 }),
        Object.assign(typed("value", valueType), { number: 2 }),
      ],
      options: { mapEntry: true },
    });
    const field = this.#finishField(typed(name, entry.name, Label.REPEATED));
    this.#maps.set(field, entry);
    return field;
  }

  #finishField(field: FieldDescriptorProto): FieldDescriptorProto {
    const tokens = this.#tokens;
    tokens.expect("=");
    field.number = this.#integer(1, MAX_FIELD_NUMBER);
    this.#setOptions(field, parseOptionList(tokens));
    if (field.typeName === "group" && tokens.take("{"))
      throw tokens.fault("Groups are not supported. Use a message.");
    tokens.expect(";");
    return field;
  }

  #oneof(message: DescriptorProto): void {
    const oneof = create(OneofDescriptorProtoSchema, { name: this.#tokens.word() });
    const oneofIndex = message.oneofDecl.push(oneof) - 1;
    const before = message.field.length;
    this.#body(oneof, () => message.field.push(Object.assign(this.#field("oneof"), { oneofIndex })));
    if (message.field.length === before)
      throw this.#tokens.fault(`The oneof ${quote(oneof.name)} has no fields.`);
  }

  #extend(extensions: FieldDescriptorProto[]): void {
    const tokens = this.#tokens;
    const extendee = tokens.dottedName();
    tokens.expect("{");
    while (!tokens.take("}"))
      if (!tokens.take(";")) extensions.push(Object.assign(this.#field("extend"), { extendee }));
  }

  #extensionRanges(message: DescriptorProto): void {
    const ranges = this.#ranges(1, MAX_FIELD_NUMBER);
    const options = parseOptionList(this.#tokens);
    this.#tokens.expect(";");
    for (const [start, last] of ranges) {
      const range = create(DescriptorProto_ExtensionRangeSchema, { start, end: last + 1 });
      message.extensionRange.push(range);
      this.#setOptions(range, options);
    }
  }

  #enum(): EnumDescriptorProto {
    const tokens = this.#tokens;
    const type = create(EnumDescriptorProtoSchema, { name: tokens.word() });
    this.#body(type, () => {
      if (tokens.take("reserved")) {
        for (const [start, end] of this.#reserved(type.reservedName, -MAX_ENUM_NUMBER - 1, MAX_ENUM_NUMBER))
          type.reservedRange.push(create(EnumDescriptorProto_EnumReservedRangeSchema, { start, end }));
        return;
      }
      const value = create(EnumValueDescriptorProtoSchema, { name: tokens.word() });
      tokens.expect("=");
      value.number = this.#integer(-MAX_ENUM_NUMBER - 1, MAX_ENUM_NUMBER);
      this.#setOptions(value, parseOptionList(tokens));
      tokens.expect(";");
      type.value.push(value);
    });
    return type;
  }

  #service(): ServiceDescriptorProto {
    const service = create(ServiceDescriptorProtoSchema, { name: this.#tokens.word() });
    this.#body(service, () => service.method.push(this.#method()));
    return service;
  }

  #method(): MethodDescriptorProto {
    const tokens = this.#tokens;
    tokens.expect("rpc");
    const method = create(MethodDescriptorProtoSchema, { name: tokens.word() });
    tokens.expect("(");
    if (tokens.take("stream")) method.clientStreaming = true;
    method.inputType = tokens.dottedName();
    for (const text of [")", "returns", "("]) tokens.expect(text);
    if (tokens.take("stream")) method.serverStreaming = true;
    method.outputType = tokens.dottedName();
    tokens.expect(")");
    if (!tokens.take(";")) this.#body(method, () => tokens.expect("option"));
    return method;
  }

  /** Either adds names, or gives ranges. */
  #reserved(names: string[], min: number, max: number): [number, number][] {
    const tokens = this.#tokens;
    const nameKind = this.#file.syntax === "editions" ? "word" : "string";
    const ranges = tokens.peek().kind === nameKind ? [] : this.#ranges(min, max);
    if (ranges.length === 0) {
      do names.push(nameKind === "word" ? tokens.word() : this.#text());
      while (tokens.take(","));
    }
    tokens.expect(";");
    return ranges;
  }

  #ranges(min: number, max: number): [first: number, last: number][] {
    const tokens = this.#tokens;
    const ranges: [number, number][] = [];
    do {
      const first = this.#integer(min, max);
      if (!tokens.take("to")) ranges.push([first, first]);
      else ranges.push([first, tokens.take("max") ? max : this.#integer(first, max)]);
    } while (tokens.take(","));
    return ranges;
  }

  #integer(min: number, max: number): number {
    const tokens = this.#tokens;
    const text = (tokens.take("-") ? "-" : "") + tokens.ofKind("number", "a number");
    const value = integerLiteral(text);
    if (value === undefined || value < min || value > max)
      throw tokens.fault(`${quote(text)} is not a whole number from ${min} to ${max}.`);
    return Number(value);
  }

  #text(): string {
    return literalBytes(this.#tokens.strings()).toString();
  }
}

function typed(name: string, typeName: string, label = Label.OPTIONAL): FieldDescriptorProto {
  const type = SCALAR_TYPES.get(typeName);
  return create(
    FieldDescriptorProtoSchema,
    type === undefined ? { name, label, typeName } : { name, label, type },
  );
}
