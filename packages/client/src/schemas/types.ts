export interface SchemaDeserializerOptions {
  /** Values are JSON text, and not what that text parses to. */
  readonly asText?: boolean | undefined;
}

/** Give `id`, or `subject` with at most one of `version` and `schema`. With neither, its latest version is used. */
export interface SchemaSerializerOptions extends SchemaDeserializerOptions {
  readonly id?: number | undefined;
  readonly subject?: string | undefined;
  readonly version?: number | undefined;
  /** A schema to register under the subject, unless it is there already. An object stands for its JSON. */
  readonly schema?: string | object | undefined;
  /** That of `schema`. The default is AVRO. */
  readonly type?: "AVRO" | "PROTOBUF" | "JSON" | undefined;
  /** Those of `schema`. */
  readonly references?:
    | readonly { readonly name: string; readonly subject: string; readonly version: number }[]
    | undefined;
  /** For Protobuf, the name of the message to write. The default is the file's first. */
  readonly message?: string | undefined;
}
