import type protobuf from "protobufjs";

/** The 64-bit fields whose values users choose, by message. Beyond 2^53 they are bigints, and all others are refused. */
const EXACT_FIELDS: Readonly<Record<string, string>> = {
  PartitionOffset: "offset",
  Position: "timestampMs",
  ProduceRecord: "timestampMs",
};

export const isExact = ({ parent, name }: protobuf.Field): boolean =>
  EXACT_FIELDS[parent?.name ?? ""] === name;

/** Makes `toObject` keep their digits. The library would make a bigint of every 64-bit field, or of none. */
export function keepExactFields(root: protobuf.Root): void {
  for (const [typeName, name] of Object.entries(EXACT_FIELDS)) {
    const type = root.lookupType(typeName).setup();
    const toObject = type.toObject.bind(type);
    type.toObject = (message, options) => {
      const object = toObject(message, options);
      if (Math.abs(object[name]) > Number.MAX_SAFE_INTEGER)
        object[name] = BigInt(Reflect.get(message, name).toString());
      return object;
    };
  }
}
