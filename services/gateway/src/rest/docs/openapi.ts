import type protobuf from "protobufjs";
import { Type } from "typebox";
import type { Dialect } from "../http/errors.ts";
import { dialectOf, type Route } from "../routing/route.ts";
import { protoSchemas } from "./proto-schemas.ts";

export const SECTIONS: Record<Dialect, string> = {
  v2: "Topics, records and consumer instances (REST Proxy v2)",
  v3: "Clusters, topics, configs, groups and ACLs (REST Proxy v3)",
  registry: "Subjects and schemas (Schema Registry)",
  v1: "Queues, and the gRPC API as JSON",
};

const ERROR_SCHEMA = Type.Object({
  error_code: Type.Integer({
    description:
      "The HTTP status, with two more digits where the REST Proxy has them. In v2 and v3, 50003 comes with 503 or 504.",
  }),
  code: Type.String({ description: "The name of the matching gRPC status." }),
  message: Type.String(),
  field: Type.Optional(Type.String({ description: "The part of the request that is at fault." })),
  kafka_error: Type.Optional(Type.String()),
  end_offset: Type.Optional(
    Type.Integer({ description: "Where the partition ends, if a write expected another offset." }),
  ),
  outcome_unknown: Type.Optional(
    Type.Boolean({ description: "The change may have been made all the same." }),
  ),
});

const asJson = (schema: object): object => ({ content: { "application/json": { schema } } });

function operationOf({ path, summary, status = 200, body, query, documented }: Route): object {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const { properties = {}, required = [] }: { properties?: object; required?: readonly string[] } =
    Type.IsObject(query) ? query : {};
  const inQuery = Object.entries(properties).map(([name, schema]) => ({
    name,
    in: "query",
    required: required.includes(name),
    schema,
  }));
  const others = Object.entries(documented?.otherResponses ?? {}).map(([other, schema]) => [
    other,
    { description: "Success in part", ...asJson(schema) },
  ]);
  const bodySchema = body ?? documented?.body;
  return {
    summary: summary.replaceAll("\n", " "),
    tags: [SECTIONS[dialectOf(path)]],
    parameters: [...inPath, ...inQuery],
    requestBody: bodySchema && asJson(bodySchema),
    responses: {
      [status]: { description: "Success", ...(documented?.response && asJson(documented.response)) },
      ...Object.fromEntries(others),
      default: { description: "Failure", ...asJson({ $ref: "#/components/schemas/Error" }) },
    },
  };
}

export function schemasOf(protos: protobuf.Root): [name: string, schema: object][] {
  return [["Error", ERROR_SCHEMA], ...protoSchemas(protos)];
}

export function openApiDocument(routes: readonly Route[], protos: protobuf.Root): object {
  const paths: Record<string, object> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route) };
  return {
    openapi: "3.1.0",
    info: { title: "Millrace", version: "1" },
    security: [{}, { basic: [] }, { bearer: [] }],
    paths,
    components: {
      schemas: Object.fromEntries(schemasOf(protos)),
      securitySchemes: {
        basic: { type: "http", scheme: "basic" },
        bearer: { type: "http", scheme: "bearer" },
      },
    },
  };
}
