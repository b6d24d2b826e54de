import { groupBy } from "@millrace/runtime";
import type protobuf from "protobufjs";
import type { Rpc } from "../../api/protos.ts";
import { referenceTo } from "../docs/proto-schemas.ts";
import { LargeValues } from "../json/large-values.ts";
import { Reply, type Route } from "../routing/route.ts";
import { toJson } from "./json-writer.ts";
import { fromJson } from "./proto-json.ts";

async function* lines(type: protobuf.Type, messages: AsyncIterable<object>): AsyncGenerator<string> {
  for await (const message of messages) {
    const large = new LargeValues();
    yield* large.expand(`${toJson(type, message, large)}\n`);
  }
}

/** Turns a.b=1 into {a: {b: 1}}. No message that a GET takes is any deeper. */
function nested(query: object): object {
  const entries = Object.entries(query).map(([path, value]) => ({ steps: path.split(/\.(.*)/s, 2), value }));
  return Object.fromEntries(
    [...groupBy(entries, ({ steps }) => steps[0])].map(([name, group]) => [
      name,
      group[0]?.steps.length === 1
        ? group[0].value
        : Object.fromEntries(group.map(({ steps, value }) => [steps[1], value])),
    ]),
  );
}

function routesOf({ name, comment, request, response, method }: Rpc): Route[] {
  if (method.kind === "bidi" || method.access === "open") return [];
  const post: Route = {
    method: "POST",
    path: `/v1/${name}`,
    summary: method.kind === "serverStream" ? `${comment} Each line of the answer is one response.` : comment,
    access: method.access,
    isStream: method.kind === "serverStream",
    documented: { body: referenceTo(request), response: referenceTo(response) },
    async handle({ call, body, modules }) {
      if (method.kind === "serverStream")
        return new Reply(
          200,
          lines(response, method.run(call, fromJson(request, body), modules)),
          "application/x-ndjson",
        );
      return new Reply(200, toJson(response, await method.run(call, fromJson(request, body), modules)));
    },
  };
  if (method.kind !== "query") return [post];
  const get: Route = {
    ...post,
    method: "GET",
    summary:
      "The same as the POST, with its fields in the query string, such as resource.topic=orders. Lists need the POST.",
    documented: { response: referenceTo(response) },
    handle: (request) => post.handle({ ...request, body: nested(request.query ?? {}) }),
  };
  return [post, get];
}

/** The gRPC API as JSON, but for the methods whose requests are streams. */
export function rpcRoutes(rpcs: readonly Rpc[]): Route[] {
  return rpcs.flatMap(routesOf);
}
