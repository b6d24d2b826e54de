import type { TestRandom } from "../test-random.ts";
import { type RandomSchema, several } from "./evolution.ts";

export interface ProtoField {
  number: number;
  /** Its name is this letter and its number. */
  letter: string;
  type: string;
  /** A label, "map", or the name of its oneof. */
  place: string;
}

const MESSAGES = ["M0", "M1", "M2"];
const SCALARS =
  "int32 int64 uint32 uint64 bool E sint32 sint64 string bytes string bytes fixed32 sfixed32 fixed64 sfixed64 float double".split(
    " ",
  );
const PLACES = ["optional", "optional", "optional", "repeated", "map", "x", "x", "y"];

const randomType = (random: TestRandom): string => random.pick(random.chance(0.25) ? MESSAGES : SCALARS);

const randomField = (random: TestRandom, number: number, syntax: string): ProtoField => ({
  number,
  letter: "f",
  type: randomType(random),
  place: random.pick(syntax === "proto2" ? [...PLACES, "required"] : PLACES),
});

/** A required message could have to contain itself. */
const possible = (field: ProtoField): ProtoField =>
  field.place === "required" && MESSAGES.includes(field.type) ? { ...field, place: "optional" } : field;

export class RandomProtobuf implements RandomSchema {
  readonly text: string;
  /** The fields of M0, M1 and M2. */
  readonly messages: readonly (readonly ProtoField[])[];
  readonly #syntax: string;

  static create(random: TestRandom): RandomProtobuf {
    const syntax = random.pick(["proto2", "proto3"]);
    return new RandomProtobuf(
      syntax,
      MESSAGES.map(() => several(random, 1, 5, (index) => randomField(random, index + 1, syntax))),
    );
  }

  private constructor(syntax: string, messages: readonly (readonly ProtoField[])[]) {
    this.#syntax = syntax;
    this.messages = messages.map((fields) => fields.map(possible));
    const bodies = this.messages.map((fields, index) => `message M${index} {\n${this.#render(fields)}\n}`);
    this.text = `syntax = "${syntax}";\npackage p;\n${bodies.join("\n")}\nenum E { V0 = 0; V1 = 1; }`;
  }

  /** Every scalar in it is 1, as its type writes that, so any reader that understands a field finds 1. */
  value(random: TestRandom): string {
    return JSON.stringify(this.#message(random, 0, 0));
  }

  changed(random: TestRandom): RandomProtobuf {
    const messages = this.messages.map((fields) => fields.map((field) => ({ ...field })));
    const fields = random.pick(messages);
    const fresh = randomField(random, random.between(1, 7), this.#syntax);
    const field = fields.find(({ number }) => number === fresh.number);
    if (field === undefined) fields.push(fresh);
    else {
      const near = SCALARS[SCALARS.indexOf(field.type) + random.pick([-1, 1])] ?? fresh.type;
      random.pick<() => unknown>([
        () => fields.splice(fields.indexOf(field), 1),
        () => Object.assign(field, { letter: "g" }),
        () => Object.assign(field, { type: fresh.type }),
        () => Object.assign(field, { type: near }),
        () => Object.assign(field, { place: fresh.place }),
        () => Object.assign(field, { place: fresh.place }),
      ])();
    }
    return new RandomProtobuf(this.#syntax, messages);
  }

  #render(fields: readonly ProtoField[]): string {
    const line = ({ type, letter, number, place }: ProtoField): string => {
      const label =
        place.length === 1 || (place === "optional" && this.#syntax === "proto3" && number % 2 === 0)
          ? ""
          : place;
      return `${place === "map" ? `map<string, ${type}>` : `${label} ${type}`} ${letter}${number} = ${number};`;
    };
    const oneofs = ["x", "y"].flatMap((name) => {
      const members = fields.filter(({ place }) => place === name);
      return members.length === 0 ? [] : `oneof ${name} { ${members.map(line).join(" ")} }`;
    });
    return [...fields.filter(({ place }) => place.length > 1).map(line), ...oneofs].join("\n");
  }

  #message(random: TestRandom, index: number, depth: number): object {
    const usedOneofs = new Set<string>();
    const entries = random.shuffled(this.messages[index] ?? []).flatMap(({ letter, number, type, place }) => {
      const child = MESSAGES.indexOf(type);
      if (
        place !== "required" &&
        (random.chance(0.2) || usedOneofs.has(place) || (child !== -1 && depth >= 2))
      )
        return [];
      if (place.length === 1) usedOneofs.add(place);
      const one =
        child === -1
          ? ({ bool: true, string: "1", bytes: "MQ==", E: "V1" }[type] ?? 1)
          : this.#message(random, child, depth + 1);
      return [[`${letter}${number}`, place === "map" ? { k: one } : place === "repeated" ? [one, one] : one]];
    });
    return Object.fromEntries(entries);
  }
}
