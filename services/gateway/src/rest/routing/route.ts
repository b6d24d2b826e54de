import type { IncomingMessage } from "node:http";
import type { Settings } from "@millrace/runtime";
import type { Static, TSchema } from "typebox";
import type { Access, Modules } from "../../api/methods.ts";
import type { Call } from "../../calls/call.ts";
import type { Identity } from "../../calls/identity.ts";
import type { ConsumerInstances } from "../consumer-instances/instances.ts";
import type { Dialect } from "../http/errors.ts";

/** One authenticated request, with its input checked against the route's schemas. */
export interface RestRequest<Body = unknown, Query = unknown> {
  readonly call: Call;
  readonly identity: Identity;
  readonly modules: Modules;
  readonly instances: ConsumerInstances;
  readonly settings: Settings;
  readonly raw: IncomingMessage;
  /** Such as http://localhost:8082, for links. */
  readonly baseUrl: string;
  /** In lower case, with no parameters. */
  readonly contentType: string;
  readonly query: Query;
  readonly body: Body;
  /** The body as it was sent. */
  readonly text: string;
  param(name: string): string;
  numberParam(name: string): number;
}

/** An authenticated request, with its parameters as they came. */
export interface UnreadRequest extends Pick<RestRequest, "identity" | "modules" | "raw"> {
  readonly params: Readonly<Record<string, string | undefined>>;
  readonly query: Readonly<Record<string, unknown>>;
}

/** An answer that is more than an object to send as JSON with status 200. */
export class Reply {
  readonly status: number;
  readonly content: string | AsyncIterable<string>;
  readonly type: string | undefined;
  readonly headers: Readonly<Record<string, string>>;

  constructor(
    status: number,
    content: string | AsyncIterable<string> = "",
    type?: string,
    headers: Record<string, string> = {},
  ) {
    this.status = status;
    this.content = content;
    this.type = type;
    this.headers = headers;
  }
}

export const NO_CONTENT = new Reply(204);

/** Fastify's options for a route that needs no credentials, and so is no Route. */
export const OPEN = { config: { access: "open" } } as const;

export interface Route<Body extends TSchema = TSchema, Query extends TSchema = TSchema> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** With parameters in braces, as OpenAPI writes them. */
  readonly path: string;
  readonly summary: string;
  readonly access: Exclude<Access, "open">;
  /** The status of a success, for the docs. 200 if it is left out. */
  readonly status?: number;
  /** A missing body counts as {}. */
  readonly body?: Body;
  readonly query?: Query;
  /** Schemas that only the docs use, where the handler checks its own input. */
  readonly documented?: {
    readonly body?: object;
    readonly response?: object;
    /** By status, where a success can have another. */
    readonly otherResponses?: Readonly<Record<number, object>>;
  };
  /** It counts against gateway.max.streams. */
  readonly isStream?: boolean;
  /** The handler reads the body itself, as it comes. */
  readonly readsBody?: boolean;
  /**
   * A small JSON answer from memory, for a signed-in caller whose rights it has checked. No call is opened for it,
   * which would cost more than the answer. With undefined, `handle` serves the request.
   */
  answerAtOnce?(request: UnreadRequest): string | undefined;
  handle(request: RestRequest<Static<Body>, Static<Query>>): Promise<unknown>;
}

/** Ties a handler's types to its schemas. */
export function route<Body extends TSchema, Query extends TSchema>(definition: Route<Body, Query>): Route {
  return definition as Route;
}

export function dialectOf(path: string): Dialect {
  if (path.startsWith("/v3/")) return "v3";
  if (/^\/(subjects|schemas|compatibility|config|mode|contexts|associations)\b/.test(path)) return "registry";
  return /^\/(topics|consumers|brokers)\b/.test(path) ? "v2" : "v1";
}
