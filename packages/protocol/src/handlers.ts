import type { Access } from "./access.ts";
import { type Api, decodeRequest } from "./codec/api.ts";
import { inRange, type VersionRange } from "./codec/schema.ts";
import type { Input } from "./codec/struct.ts";
import type { ApiVersion } from "./generated/index.ts";

export type MaybePromise<T> = T | Promise<T>;

export interface HandlerOptions {
  readonly versions: VersionRange;
  /** Only a declaration, for tests and the reference. The handler does the authorization. */
  readonly access: Access;
}

/** With only its context given, a handler of any API. */
export interface ApiHandler<Context, Request = unknown, Response = unknown> extends HandlerOptions {
  readonly api: Api<Request, Response>;
  handle(request: Request, context: Context, version: number): MaybePromise<Input<Response>>;
}

export function defineApi<Request, Response, Context>(
  api: Api<Request, Response>,
  { versions, access }: HandlerOptions,
  handle: (
    request: NoInfer<Request>,
    context: Context,
    version: number,
  ) => MaybePromise<NoInfer<Input<Response>>>,
): ApiHandler<Context, Request, Response> {
  if (!versions.every((version) => inRange(api.request.versions, version))) {
    throw new RangeError(`${api.name} has no codec for versions ${versions.join(" to ")}`);
  }
  return { api, versions, access, handle };
}

/** `defineApi` with its context fixed, so that a service's handlers need not name it. */
export function apiDefinerFor<Context>(): <Request, Response>(
  ...args: Parameters<typeof defineApi<Request, Response, Context>>
) => ApiHandler<Context, Request, Response> {
  return defineApi;
}

/** From a request's body to its response's. It makes a promise only if the handler does. */
export function serveBody<Context>(
  handler: ApiHandler<Context>,
  version: number,
  body: Buffer,
  context: Context,
): MaybePromise<Buffer> {
  const encode = (response: unknown): Buffer => handler.api.response.encode(response, version);
  const result = handler.handle(decodeRequest(handler.api, version, body), context, version);
  return result instanceof Promise ? result.then(encode) : encode(result);
}

export class HandlerTable<Context> {
  /** In the order of their keys. */
  readonly handlers: readonly ApiHandler<Context>[];
  /** The `apiKeys` of an ApiVersions reply. */
  readonly apiVersions: readonly ApiVersion[];
  readonly #byKey: ReadonlyMap<number, ApiHandler<Context>>;

  constructor(handlers: readonly ApiHandler<Context>[]) {
    this.handlers = handlers.toSorted((a, b) => a.api.key - b.api.key);
    this.#byKey = new Map(handlers.map((handler) => [handler.api.key, handler]));
    const repeated = this.handlers.find(({ api }, i) => api.key === this.handlers[i + 1]?.api.key);
    if (repeated !== undefined) throw new Error(`${repeated.api.name} has two handlers`);
    this.apiVersions = this.handlers.map(({ api, versions: [minVersion, maxVersion] }) => ({
      apiKey: api.key,
      minVersion,
      maxVersion,
    }));
  }

  get(apiKey: number): ApiHandler<Context> | undefined {
    return this.#byKey.get(apiKey);
  }

  /** The handler, if there is one and it serves this version. */
  lookup(apiKey: number, version: number): ApiHandler<Context> | undefined {
    const handler = this.#byKey.get(apiKey);
    return handler !== undefined && inRange(handler.versions, version) ? handler : undefined;
  }
}
