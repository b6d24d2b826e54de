import { Type } from "typebox";
import { requireGroupReadAcl } from "../../admin/permissions.ts";
import type { Position } from "../../messages/types.ts";
import { checkName } from "../../messages/validation.ts";
import { RestError } from "../http/errors.ts";
import { V2_FORMATS } from "../http/record-formats.ts";
import { Maybe, Name, Strict } from "../json/json-schemas.ts";
import { route } from "../routing/route.ts";

const MAX_INSTANCE_NAME_BYTES = 1000;
const DEFAULT_POLL_MS = 1000;

const STARTS = new Map<string, Position | undefined>([
  ["latest", { latest: true }],
  ["earliest", { earliest: true }],
  ["none", undefined],
  ["largest", { latest: true }],
  ["smallest", { earliest: true }],
]);
const FLAGS = new Map([
  ["true", true],
  ["false", false],
]);

const Choice = (choices: ReadonlyMap<string, unknown>): Type.TString =>
  Type.String({
    maxLength: 100,
    description: `One of ${[...choices.keys()].join(", ")}. The first is the default.`,
  });

/** The proxy has a number of its own for a setting that Kafka's consumer refuses. */
function chosen<Value>(choices: ReadonlyMap<string, Value>, given: string, field: string): Value | undefined {
  const name = given.trim().toLowerCase();
  if (choices.has(name)) return choices.get(name);
  const message = `${field}: give one of ${[...choices.keys()].join(", ")}.`;
  throw new RestError(42204, "INVALID_ARGUMENT", message, field);
}

export const createInstance = route({
  method: "POST",
  path: "/consumers/{group}",
  summary:
    "Creates a consumer instance. It lives in this gateway, and only its creator can use it. id, responseMinBytes and requestWaitMs are older names of name, fetch.min.bytes and consumer.request.timeout.ms.",
  access: "checked",
  body: Strict({
    name: Maybe(Name),
    format: Maybe(Type.Enum([...V2_FORMATS])),
    "auto.offset.reset": Maybe(Choice(STARTS)),
    "auto.commit.enable": Maybe(Type.Union([Type.Boolean(), Choice(FLAGS)])),
    "isolation.level": Maybe(Type.Enum(["read_uncommitted", "read_committed"])),
    "fetch.min.bytes": Maybe(Type.Integer()),
    "consumer.request.timeout.ms": Maybe(Type.Integer()),
    id: Maybe(Name),
    responseMinBytes: Maybe(Type.Integer()),
    requestWaitMs: Maybe(Type.Integer()),
  }),
  documented: { response: Type.Object({ instance_id: Type.String(), base_uri: Type.String() }) },
  async handle({ call, identity, instances, body, param, baseUrl }) {
    const group = param("group");
    await requireGroupReadAcl(call, group);
    const given = body.id ?? body.name;
    // The name must come back in a path, which has no lone surrogates and is limited in bytes.
    const name = given
      ? checkName(Buffer.from(given).toString(), body.id ? "id" : "name", MAX_INSTANCE_NAME_BYTES)
      : `rest-consumer-${call.host.random.bytes(12).toString("hex")}`;
    instances.create(identity, name, {
      group,
      format: body.format ?? "binary",
      start: chosen(STARTS, body["auto.offset.reset"] ?? "latest", "auto.offset.reset"),
      committedOnly: body["isolation.level"] === "read_committed",
      commitsAutomatically:
        chosen(FLAGS, String(body["auto.commit.enable"] ?? true), "auto.commit.enable") === true,
      minBytes: body["fetch.min.bytes"] ?? body.responseMinBytes ?? 0,
      pollTimeoutMs: body["consumer.request.timeout.ms"] ?? body.requestWaitMs ?? DEFAULT_POLL_MS,
    });
    return {
      instance_id: name,
      base_uri: `${baseUrl}/consumers/${encodeURIComponent(group)}/instances/${encodeURIComponent(name)}`,
    };
  },
});
