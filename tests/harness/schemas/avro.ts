import { invariant } from "@millrace/runtime";
import type { TestRandom } from "../test-random.ts";
import { type RandomSchema, several } from "./evolution.ts";

/** A number stands for the named type at that place in the table. */
type Type = string | number | { items: Type } | { values: Type } | Type[];

interface Field {
  name: string;
  type: Type;
  hasDefault: boolean;
  aliases: string[];
}

interface Named {
  kind: "record" | "enum" | "fixed";
  name: string;
  namespace: string;
  aliases: string[];
  fields: Field[];
  symbols: string[];
  hasDefault: boolean;
  size: number;
}

const TABLE_SIZE = 5;
const PRIMITIVES = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"];
const NAMESPACES = ["a", "a", "a", "b.c"];
const SYMBOLS = ["A", "B", "C", "D"];
const VALUES: Readonly<Record<string, readonly string[]>> = {
  null: ["null"],
  boolean: ["true", "false"],
  int: ["0", "-1", "2147483647", "-2147483648"],
  long: ["7", "9007199254740993", "9223372036854775807", "-9223372036854775808"],
  float: ["1.5", "0.1", "-3.4028235e+38"],
  double: ["0.25", "0.1", "1.7976931348623157e+308"],
  bytes: ['""', '"\\u0000a"'],
  string: ['""', '"é😀\\""'],
};

/** A type refers straight only to later ones, so that every record has a finite value. */
function randomType(random: TestRandom, owner: number, depth = 0): Type {
  const later = (): Type => (owner + 1 < TABLE_SIZE ? random.between(owner + 1, TABLE_SIZE - 1) : "int");
  const simple = (): Type => (random.chance(0.35) ? later() : random.pick(PRIMITIVES));
  if (depth > 1) return simple();
  const inner = () =>
    random.chance(0.2) ? random.between(0, TABLE_SIZE - 1) : randomType(random, owner, depth + 1);
  return random.pick<() => Type>([
    simple,
    simple,
    simple,
    () => ({ items: inner() }),
    () => ({ values: inner() }),
    () => union(["null", inner()]),
    () => union(several(random, 1, 4, () => randomType(random, owner, depth + 1))),
  ])();
}

function union(types: readonly Type[]): Type[] {
  const key = (type: Type) => (typeof type === "object" ? Object.keys(type)[0] : type);
  return types
    .flatMap((type) => (Array.isArray(type) ? type : [type]))
    .filter((type, at, all) => all.findIndex((other) => key(other) === key(type)) === at);
}

function changeType(random: TestRandom, type: Type, owner: number): Type {
  if (random.chance(0.15)) return randomType(random, owner);
  if (Array.isArray(type)) {
    // The first branch stays, as the value that ends a recursion.
    const [first = "null", ...rest] = type;
    if (random.chance(0.5)) return union([...type, randomType(random, owner, 1)]);
    return rest.length === 0 ? first : [first, ...random.shuffled(rest).slice(random.between(0, 1))];
  }
  if (random.chance(0.3)) return union([random.pick(PRIMITIVES), type]);
  if (typeof type !== "object") return random.pick(PRIMITIVES.slice(2));
  return "items" in type
    ? { items: changeType(random, type.items, owner) }
    : { values: changeType(random, type.values, owner) };
}

const randomField = (random: TestRandom, owner: number, name: string): Field => ({
  name,
  type: randomType(random, owner),
  hasDefault: random.chance(0.5),
  aliases: [],
});

const randomNamed = (random: TestRandom, index: number): Named => ({
  kind: index === 0 ? "record" : random.pick(["record", "record", "enum", "fixed"]),
  name: `T${index}`,
  namespace: random.pick(NAMESPACES),
  aliases: [],
  fields: several(random, index === 0 ? 2 : 0, 4, (at) => randomField(random, index, `f${at}`)),
  symbols: random.shuffled(SYMBOLS).slice(random.between(0, 3)),
  hasDefault: random.chance(0.3),
  size: random.between(1, 3),
});

const fullName = ({ namespace, name }: Named): string => `${namespace}.${name}`;

export class RandomAvro implements RandomSchema {
  readonly text: string;
  readonly #table: readonly Named[];
  readonly #used = new Set<number>();

  static create(random: TestRandom): RandomAvro {
    return new RandomAvro(Array.from({ length: TABLE_SIZE }, (_, index) => randomNamed(random, index)));
  }

  private constructor(table: readonly Named[]) {
    this.#table = table;
    this.text = this.#render(0);
  }

  value(random: TestRandom): string {
    return this.#value(0, 0, random);
  }

  changed(random: TestRandom): RandomAvro {
    const table = structuredClone(this.#table);
    const index = random.pick([...this.#used]);
    const named = table[index];
    invariant(named !== undefined, "a used type is in the table");
    const field = named.fields.length > 0 ? random.pick(named.fields) : randomField(random, index, "unused");
    const retype = () => Object.assign(field, { type: changeType(random, field.type, index) });
    const ownChanges: Record<Named["kind"], (() => unknown)[]> = {
      record: [
        retype,
        retype,
        retype,
        () => named.fields.push(randomField(random, index, `g${random.between(0, 1e9)}`)),
        () => Object.assign(named, { fields: named.fields.filter((other) => other !== field) }),
        () => Object.assign(named, { fields: random.shuffled(named.fields) }),
        () => Object.assign(field, { hasDefault: !field.hasDefault }),
        () =>
          Object.assign(field, { name: `${field.name}x`, aliases: random.chance(0.7) ? [field.name] : [] }),
      ],
      enum: [
        () => Object.assign(named, { symbols: random.shuffled(SYMBOLS).slice(random.between(0, 3)) }),
        () => Object.assign(named, { hasDefault: !named.hasDefault }),
      ],
      fixed: [() => Object.assign(named, { size: random.between(1, 3) })],
    };
    const nameChanges = [
      () =>
        Object.assign(named, {
          name: `${named.name}x`,
          aliases: random.chance(0.7) ? [fullName(named)] : [],
        }),
      () =>
        Object.assign(named, {
          namespace: random.pick(NAMESPACES),
          aliases: random.chance(0.5) ? [fullName(named)] : [],
        }),
      () => Object.assign(named, { kind: random.pick(["record", "enum", "fixed"]) }),
    ];
    random.pick(random.chance(0.15) ? nameChanges : ownChanges[named.kind])();
    return new RandomAvro(table);
  }

  #named(index: number): Named {
    const named = this.#table[index];
    invariant(named !== undefined, "a type refers to the table");
    return named;
  }

  #render(type: Type): string {
    if (typeof type === "string") return `"${type}"`;
    if (Array.isArray(type)) return `[${type.map((branch) => this.#render(branch))}]`;
    if (typeof type === "object")
      return "items" in type
        ? `{"type":"array","items":${this.#render(type.items)}}`
        : `{"values":${this.#render(type.values)},"type":"map"}`;
    const named = this.#named(type);
    if (this.#used.has(type)) return `"${fullName(named)}"`;
    this.#used.add(type);
    const head = `"name":"${fullName(named)}","aliases":${JSON.stringify(named.aliases)},"type":"${named.kind}"`;
    if (named.kind === "fixed") return `{${head},"size":${named.size}}`;
    if (named.kind === "enum")
      return `{${head},"symbols":${JSON.stringify(named.symbols)}${named.hasDefault ? `,"default":"${named.symbols[0]}"` : ""}}`;
    const fields = named.fields.map(({ name, aliases, type, hasDefault }) => {
      const fallback = hasDefault ? `"default":${this.#value(type, 0)},` : "";
      return `{${fallback}"name":"${name}","aliases":${JSON.stringify(aliases)},"type":${this.#render(type)}}`;
    });
    return `{${head},"fields":[${fields}]}`;
  }

  /** Without a random, it is the smallest value, written as a default. */
  #value(type: Type, depth: number, random?: TestRandom): string {
    const choose = <Item>(items: readonly Item[]): Item => {
      const item = random && depth < 5 ? random.pick(items) : items[0];
      invariant(item !== undefined, "there is something to choose");
      return item;
    };
    const inner = (child: Type) => this.#value(child, depth + 1, random);
    if (typeof type === "string") return choose(VALUES[type] ?? []);
    if (Array.isArray(type)) {
      const branch = choose(type);
      return random && branch !== "null" ? `{"${this.#branchName(branch)}":${inner(branch)}}` : inner(branch);
    }
    if (typeof type === "object") {
      if ("items" in type) return `[${Array.from({ length: choose([0, 1, 2]) }, () => inner(type.items))}]`;
      return choose([false, true]) ? `{"k":${inner(type.values)}}` : "{}";
    }
    const named = this.#named(type);
    if (named.kind === "fixed") return `"${"ÿ".repeat(named.size)}"`;
    if (named.kind === "enum") return `"${choose(named.symbols)}"`;
    return `{${named.fields.map((field) => `"${field.name}":${inner(field.type)}`)}}`;
  }

  #branchName(type: Type): string {
    if (typeof type === "number") return fullName(this.#named(type));
    return typeof type === "string" ? type : "items" in type ? "array" : "map";
  }
}
