export type SchemaType = "AVRO" | "PROTOBUF" | "JSON";
