import {
  type DescriptorProto,
  type EnumDescriptorProto,
  type FieldDescriptorProto,
  FieldDescriptorProto_Label as Label,
  type MethodDescriptorProto,
} from "@bufbuild/protobuf/wkt";
import { BoundedText } from "../../json/write.ts";
import { quote, SchemaError } from "../../model/errors.ts";
import { stringLiteral } from "./literals.ts";
import {
  EDITIONS,
  hasOneof,
  MAX_ENUM_NUMBER,
  MAX_FIELD_NUMBER,
  type ProtoSource,
  scalarName,
} from "./source.ts";

/**
 * Writes a .proto file in one fixed layout. Sorting puts imports, options and fields in order. Messages always keep
 * theirs, because records name a message by its position.
 */
export function printProto(source: ProtoSource, sort = false): string {
  return new Printer(source, sort).print();
}

/** A descriptor can hold any text as a name. */
function name(text: string): string {
  if (/^[\w.]+$/.test(text)) return text;
  throw new SchemaError(`${quote(text)} is not a name.`);
}

const typeOf = (field: FieldDescriptorProto): string => name(field.typeName || scalarName(field.type));

const range = (first: number, last: number, max: number): string =>
  first === last ? `${first}` : `${first} to ${last >= max ? "max" : last}`;

class Printer {
  readonly #source: ProtoSource;
  readonly #sort: boolean;
  readonly #output = new BoundedText();
  #indent = "";
  #isBodyEmpty = true;
  #needsGap = false;

  constructor(source: ProtoSource, sort: boolean) {
    this.#source = source;
    this.#sort = sort;
  }

  print(): string {
    const { file } = this.#source;
    const edition = file.syntax === "editions" && [...EDITIONS].find(([, known]) => known === file.edition);
    this.#line(
      edition ? `edition = "${edition[0]}";` : `syntax = ${stringLiteral(file.syntax || "proto2")};`,
    );
    if (file.package !== "") this.#line(`package ${name(file.package)};`);
    const [isPublic, isWeak] = [new Set(file.publicDependency), new Set(file.weakDependency)];
    const imports = file.dependency.map((path, index) => {
      const kind = isPublic.has(index) ? "public " : isWeak.has(index) ? "weak " : "";
      return `import ${kind}${stringLiteral(path)};`;
    });
    this.#section(this.#sorted(imports, String), (line) => this.#line(line));
    this.#optionLines(file);
    this.#section(file.messageType, (message) => this.#message(message));
    for (const type of file.enumType) this.#enum(type);
    this.#extensions(file.extension);
    this.#section(file.service, (service) =>
      this.#block(`service ${name(service.name)}`, () => {
        this.#optionLines(service);
        this.#section(service.method, (method) => this.#method(method));
      }),
    );
    return `${this.#output.toString().slice(1)}\n`;
  }

  #message(message: DescriptorProto): void {
    const fields = this.#sorted(message.field, ({ number }) => number);
    const entries = new Set(fields.map((field) => this.#source.maps.get(field)));
    const oneofs = new Map<number, FieldDescriptorProto[]>();
    for (const field of fields.filter(hasOneof))
      (oneofs.get(field.oneofIndex) ?? oneofs.set(field.oneofIndex, []).get(field.oneofIndex))?.push(field);

    this.#block(`message ${name(message.name)}`, () => {
      const ranges = message.reservedRange.map(({ start, end }) => ({ start, end: end - 1 }));
      this.#reserved(ranges, message.reservedName, MAX_FIELD_NUMBER);
      this.#optionLines(message);
      this.#section(
        fields.filter((field) => !hasOneof(field)),
        (field) => this.#field(field),
      );
      this.#section([...oneofs], ([index, members]) => {
        const oneof = message.oneofDecl[index];
        this.#block(`oneof ${name(oneof?.name ?? "")}`, () => {
          if (oneof) this.#optionLines(oneof);
          this.#section(members, (field) => this.#field(field));
        });
      });
      this.#section(message.extensionRange, (item) =>
        this.#line(
          `extensions ${range(item.start, item.end - 1, MAX_FIELD_NUMBER)}${this.#optionList(item)};`,
        ),
      );
      this.#section(
        message.nestedType.filter((nested) => !entries.has(nested)),
        (nested) => this.#message(nested),
      );
      for (const type of message.enumType) this.#enum(type);
      this.#extensions(message.extension);
    });
  }

  #field(field: FieldDescriptorProto): void {
    const entry = this.#source.maps.get(field);
    const type = entry ? `map<${entry.field.map(typeOf).join(", ")}>` : this.#label(field) + typeOf(field);
    this.#line(`${type} ${name(field.name)} = ${field.number}${this.#optionList(field)};`);
  }

  #label(field: FieldDescriptorProto): string {
    if (field.label === Label.REPEATED) return "repeated ";
    if (field.label === Label.REQUIRED) return "required ";
    const isProto2 = ["", "proto2"].includes(this.#source.file.syntax);
    return field.proto3Optional || (isProto2 && !hasOneof(field)) ? "optional " : "";
  }

  #enum(type: EnumDescriptorProto): void {
    this.#block(`enum ${name(type.name)}`, () => {
      this.#reserved(type.reservedRange, type.reservedName, MAX_ENUM_NUMBER);
      this.#optionLines(type);
      this.#section(type.value, (value) =>
        this.#line(`${name(value.name)} = ${value.number}${this.#optionList(value)};`),
      );
    });
  }

  #extensions(fields: readonly FieldDescriptorProto[]): void {
    this.#section(fields, (field) => this.#block(`extend ${name(field.extendee)}`, () => this.#field(field)));
  }

  #method(method: MethodDescriptorProto): void {
    const side = (isStream: boolean, type: string) => `(${isStream ? "stream " : ""}${name(type)})`;
    const head = `rpc ${name(method.name)} ${side(method.clientStreaming, method.inputType)} returns ${side(method.serverStreaming, method.outputType)}`;
    if (this.#options(method).length === 0) this.#line(`${head};`);
    else this.#block(head, () => this.#optionLines(method));
  }

  #reserved(ranges: readonly { start: number; end: number }[], names: readonly string[], max: number): void {
    const items = [
      ...this.#sorted(ranges, ({ start }) => start).map(({ start, end }) => range(start, end, max)),
      ...this.#sorted(names, String).map(this.#source.file.syntax === "editions" ? name : stringLiteral),
    ];
    this.#section(items, (item) => this.#line(`reserved ${item};`));
  }

  #options(owner: object): string[] {
    const options = (this.#source.options.get(owner) ?? []).map(({ name, value }) => ({
      key: name.join("."),
      value,
    }));
    return this.#sorted(options, ({ key }) => key).map(({ key, value }) => `${key} = ${value}`);
  }

  #optionLines(owner: object): void {
    this.#section(this.#options(owner), (option) => this.#line(`option ${option};`));
  }

  #optionList(owner: object): string {
    const options = this.#options(owner);
    return options.length === 0 ? "" : ` [${options.join(", ")}]`;
  }

  #sorted<Item>(items: readonly Item[], key: (item: Item) => string | number): readonly Item[] {
    return this.#sort ? items.toSorted((a, b) => (key(a) < key(b) ? -1 : Number(key(a) > key(b)))) : items;
  }

  /** Items that are set off from what comes before them by an empty line. */
  #section<Item>(items: readonly Item[], print: (item: Item) => void): void {
    if (items.length > 0) this.#needsGap = true;
    for (const item of items) print(item);
  }

  #block(head: string, body: () => void): void {
    const outer = this.#indent;
    this.#line(`${head} {`);
    [this.#indent, this.#isBodyEmpty] = [`${outer}  `, true];
    body();
    this.#output.add(this.#isBodyEmpty ? "}" : `\n${outer}}`);
    [this.#indent, this.#isBodyEmpty] = [outer, false];
  }

  #line(text: string): void {
    this.#output.add(`${this.#needsGap && !this.#isBodyEmpty ? "\n\n" : "\n"}${this.#indent}${text}`);
    [this.#needsGap, this.#isBodyEmpty] = [false, false];
  }
}
