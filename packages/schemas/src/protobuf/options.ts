import {
  create,
  type DescMessage,
  type Message,
  mergeFromBinary,
  type Registry,
  toBinary,
} from "@bufbuild/protobuf";
import { fromText, mergeFromText, toText } from "@bufbuild/protobuf/txtpb";
import { clip, messageOf, SchemaError } from "../model/errors.ts";
import type { Budget } from "../model/limits.ts";
import { checkPayload } from "./check-payload.ts";
import { candidatesFor, type Elements } from "./elements.ts";
import { parseValue } from "./text/parse-options.ts";
import type { OptionStatement, ProtoSource } from "./text/source.ts";
import { Tokens } from "./text/tokens.ts";

const STEPS_FOR_AN_OPTION = 100;

const isCustom = ({ name }: OptionStatement): boolean => name.some((part) => part.startsWith("("));

/** `a.b = 1` as `a: { b: 1 }`. */
const asTextFormat = (name: readonly string[], value: string): string =>
  `${name.join(": { ")}: ${value}${" }".repeat(name.length - 1)}`;

/** Sets the options that Protobuf itself defines. An unknown name stays in the text, as a newer compiler may know it. */
export function setBuiltInOptions(
  { options }: ProtoSource,
  { optionOwners }: Elements,
  budget: Budget,
): void {
  for (const { proto, optionsSchema } of optionOwners) {
    for (const option of options.get(proto) ?? []) {
      const [first] = option.name;
      if (isCustom(option) || first === "uninterpreted_option") continue;
      if (!optionsSchema.fields.some(({ name }) => name === first)) continue;
      budget.spend(STEPS_FOR_AN_OPTION);
      proto.options ??= create(optionsSchema);
      try {
        mergeFromText(optionsSchema, proto.options, asTextFormat(option.name, option.value));
      } catch (error) {
        throw new SchemaError(
          `The option ${clip(option.name.join("."))} has a bad value: ${messageOf(error)}`,
        );
      }
    }
  }
}

export const hasCustomOptions = ({ options }: ProtoSource): boolean =>
  [...new Set(options.values())].some((statements) => statements.some(isCustom));

/** Puts custom options into the descriptor. One that the imports do not explain stays in the text alone. */
export function setCustomOptions(
  source: ProtoSource,
  elements: Elements,
  registry: Registry,
  budget: Budget,
): void {
  const widest = [...registry].reduce(
    (most, type) => Math.max(most, "fields" in type ? type.fields.length : 0),
    0,
  );
  const resolve = (part: string, scope: string): string => {
    if (!part.startsWith("(")) return part;
    const candidates = [...candidatesFor(part.slice(1, -1), scope)];
    budget.spend(candidates.length * (1 + ((scope.length + part.length) >> 3)));
    return `[${candidates.find((candidate) => registry.getExtension(candidate)) ?? ""}]`;
  };
  for (const { proto, scope, optionsSchema } of elements.optionOwners) {
    for (const { name, value } of source.options.get(proto)?.filter(isCustom) ?? []) {
      const text = asTextFormat(
        name.map((part) => resolve(part, scope)),
        value,
      );
      budget.spend(STEPS_FOR_AN_OPTION + (text.length >> 1) + (text.split(/[{<]/).length * widest) / 4);
      const bytes = encodeOption(optionsSchema, text, registry);
      if (bytes)
        proto.options = mergeFromBinary(optionsSchema, proto.options ?? create(optionsSchema), bytes);
    }
  }
}

function encodeOption(schema: DescMessage, text: string, registry: Registry): Uint8Array | undefined {
  try {
    return toBinary(schema, fromText(schema, text, { registry }));
  } catch {
    return undefined;
  }
}

/** The options of a descriptor as statements. Custom ones are left out unless the registry defines them. */
export function readOptions(
  schema: DescMessage,
  options: Message,
  registry: Registry | undefined,
  budget: Budget,
): OptionStatement[] {
  budget.spend(STEPS_FOR_AN_OPTION);
  if (registry) checkPayload(schema, toBinary(schema, options), registry, budget);
  const tokens = new Tokens(toText(schema, options, { registry }));
  const statements: OptionStatement[] = [];
  while (tokens.peek().kind !== "end") {
    const name = tokens.take("[") ? `(${tokens.dottedName()})` : tokens.word();
    tokens.take("]");
    tokens.expect(":");
    statements.push({ name: [name], value: parseValue(tokens) });
  }
  return statements;
}
