import { create, createFileRegistry, type DescMessage, type FileRegistry } from "@bufbuild/protobuf";
import { type FileDescriptorProto, FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { inReference, messageOf, quote, SchemaError } from "../model/errors.ts";
import { Budget, checkSchemaSize } from "../model/limits.ts";
import type { Dependency } from "../model/types.ts";
import { BUILT_IN_TEXTS, WELL_KNOWN_FILES } from "./built-in.ts";
import { descriptorToText, isDescriptor, readDescriptor } from "./descriptor.ts";
import { type Elements, elementsOf } from "./elements.ts";
import { Linker } from "./link.ts";
import { hasCustomOptions, setBuiltInOptions, setCustomOptions } from "./options.ts";
import { parseProto } from "./text/parse.ts";
import { printProto } from "./text/print.ts";
import type { ProtoSource } from "./text/source.ts";

/** The name that a registry gives to the file of the schema itself. */
const ROOT_NAME = "default";

export interface CompiledProto {
  readonly canonicalText: string;
  /** Linked, so its type names are full. */
  readonly source: ProtoSource;
  readonly elements: Elements;
  /** Its types and those of its imports. */
  readonly registry: FileRegistry;
}

export function compileProto(text: string, dependencies: readonly Dependency[]): CompiledProto {
  return new Compiler(dependencies).compile(text);
}

class Compiler {
  readonly #budget = new Budget("Parsing the schema");
  readonly #linker = new Linker(this.#budget);
  readonly #references: ReadonlyMap<string, string>;
  /** Each comes after its imports. */
  readonly #files = new Map<string, FileDescriptorProto>();
  readonly #loading = new Set([ROOT_NAME]);

  constructor(dependencies: readonly Dependency[]) {
    this.#references = new Map(dependencies.map(({ name, schema }) => [name, schema]));
  }

  compile(text: string): CompiledProto {
    const canonicalText = printProto(this.#read(text));
    checkSchemaSize(canonicalText);
    // Whichever form came in, the schema is then exactly what its stored text gives.
    const source = parseProto(canonicalText);
    const elements = this.#add(ROOT_NAME, source);
    if (hasCustomOptions(source)) setCustomOptions(source, elements, this.#registry(), this.#budget);
    const registry = this.#registry();
    for (const type of registry) if (type.kind === "message") separateLocalNames(type);
    return { canonicalText, source, elements, registry };
  }

  #read(text: string): ProtoSource {
    checkSchemaSize(text);
    if (!isDescriptor(text)) return parseProto(text);
    const file = readDescriptor(text, this.#budget);
    file.name = ROOT_NAME;
    for (const path of file.dependency) this.#import(path);
    const printed = descriptorToText(file, () => this.#registry(file), this.#budget);
    checkSchemaSize(printed);
    return parseProto(printed);
  }

  #add(name: string, source: ProtoSource): Elements {
    const { file } = source;
    file.name = name;
    const visible = new Set([file]);
    const imports = file.dependency.map((path) => this.#import(path));
    if (new Set(imports).size < imports.length) throw new SchemaError("A file is imported twice.");
    for (const next of imports) {
      if (visible.has(next)) continue;
      visible.add(next);
      for (const index of next.publicDependency) imports.push(this.#import(next.dependency[index] ?? ""));
    }
    const elements = elementsOf(file);
    this.#linker.declare(file, elements);
    setBuiltInOptions(source, elements, this.#budget);
    this.#linker.link(source, elements, visible);
    this.#files.set(name, file);
    return elements;
  }

  /** An import is a reference or is built in. Nothing is read from anywhere else. */
  #import(path: string): FileDescriptorProto {
    this.#budget.spend();
    const loaded = this.#files.get(path);
    if (loaded !== undefined) return loaded;
    if (this.#loading.has(path)) throw new SchemaError(`The imports run in a circle through ${quote(path)}.`);
    this.#loading.add(path);

    const wellKnown = this.#references.has(path) ? undefined : WELL_KNOWN_FILES.get(path);
    if (wellKnown !== undefined) {
      for (const next of wellKnown.dependency) this.#import(next);
      this.#linker.declare(wellKnown, elementsOf(wellKnown));
      this.#files.set(path, wellKnown);
      return wellKnown;
    }
    const text = this.#references.get(path) ?? BUILT_IN_TEXTS.get(path);
    if (text === undefined)
      throw new SchemaError(
        `The import ${quote(path)} is not built in. Register it, and add a reference with that name.`,
      );
    return inReference(path, () => {
      const source = this.#read(text);
      this.#add(path, source);
      return source.file;
    });
  }

  #registry(...more: FileDescriptorProto[]): FileRegistry {
    const file = [...this.#files.values(), ...more];
    this.#budget.spend(file.length * 1000);
    try {
      return createFileRegistry(create(FileDescriptorSetSchema, { file }));
    } catch (error) {
      throw new SchemaError(`The schema is not valid Protobuf: ${messageOf(error)}`);
    }
  }
}

/** The library keeps a value under its name in camel case, so a oneof `a_b` and a field `aB` would share one place. */
function separateLocalNames(message: DescMessage): void {
  const taken = new Set<string>();
  for (const member of [...message.fields, ...message.oneofs]) {
    if (taken.has(member.localName))
      Object.assign(member, { localName: `${member.localName}$${taken.size}` });
    taken.add(member.localName);
  }
}
