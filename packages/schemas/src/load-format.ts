import type { SchemaFormat, SchemaType } from "./model/types.ts";

/** Loads a format and its libraries on first use, so that a process that never meets one pays nothing for it. */
export async function loadFormat(type: SchemaType): Promise<SchemaFormat> {
  switch (type) {
    case "AVRO":
      return (await import("./avro/format.ts")).avro;
    case "PROTOBUF":
      return (await import("./protobuf/format.ts")).protobuf;
    case "JSON":
      return (await import("./json-schema/format.ts")).jsonSchema;
  }
}
