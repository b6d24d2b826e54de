import { MAX_REQUEST_ELEMENTS } from "./limits.ts";
import { Reader } from "./reader.ts";
import type { VersionRange } from "./schema.ts";
import type { Input, Struct } from "./struct.ts";

/** Without type arguments, any API. */
export interface Api<Request = unknown, Response = unknown> {
  readonly key: number;
  readonly name: string;
  /** What Millrace offers to clients. The codecs may know more. */
  readonly versions: VersionRange;
  readonly request: Struct<Request>;
  readonly response: Struct<Response>;
}

// These four take and give bodies, without a length or a header.

export function decodeRequest<Request>(api: Api<Request>, version: number, body: Buffer): Request {
  return api.request.read(new Reader(body, 0, MAX_REQUEST_ELEMENTS), version);
}

export function encodeRequest<Request>(
  api: Api<Request>,
  version: number,
  request: NoInfer<Input<Request>>,
): Buffer {
  return api.request.encode(request, version);
}

export function decodeResponse<Response>(
  api: Api<unknown, Response>,
  version: number,
  body: Buffer,
): Response {
  return api.response.decode(body, version);
}

export function encodeResponse<Response>(
  api: Api<unknown, Response>,
  version: number,
  response: NoInfer<Input<Response>>,
): Buffer {
  return api.response.encode(response, version);
}
