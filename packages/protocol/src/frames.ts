import type { Api } from "./codec/api.ts";
import { MAX_REQUEST_ELEMENTS } from "./codec/limits.ts";
import { Reader } from "./codec/reader.ts";
import { inRange } from "./codec/schema.ts";
import type { Input } from "./codec/struct.ts";
import { joinParts, type Part, Writer } from "./codec/writer.ts";
import { APIS, ApiVersions } from "./generated/index.ts";

// What is encoded here starts with its four-byte length. What is decoded has had that taken off.

export interface RequestHeader {
  readonly apiKey: number;
  readonly apiVersion: number;
  readonly correlationId: number;
  readonly clientId: string | null;
}

export interface RequestFrame extends RequestHeader {
  readonly body: Buffer;
}

const BY_KEY: ReadonlyMap<number, Api> = new Map(APIS.map((api) => [api.key, api]));

/** An unknown key or version still yields its header, so that ApiVersions can be answered. */
export function decodeRequestFrame(frame: Buffer): RequestFrame {
  const reader = new Reader(frame, 0, MAX_REQUEST_ELEMENTS);
  const apiKey = reader.int16();
  const apiVersion = reader.int16();
  const correlationId = reader.int32();
  const clientId = reader.nullableString();
  const request = BY_KEY.get(apiKey)?.request;
  if (request?.isFlexible(apiVersion) && inRange(request.versions, apiVersion)) reader.taggedFields();
  return { apiKey, apiVersion, correlationId, clientId, body: frame.subarray(reader.offset) };
}

export function encodeRequestFrame<Request>(
  api: Api<Request>,
  { apiVersion, correlationId, clientId }: Omit<RequestHeader, "apiKey">,
  request: NoInfer<Input<Request>>,
): Buffer {
  const writer = new Writer().int32(0).int16(api.key).int16(apiVersion).int32(correlationId).string(clientId);
  if (api.request.isFlexible(apiVersion)) writer.unsignedVarint(0);
  api.request.write(writer, request, apiVersion);
  return joinParts(finish(writer));
}

/** Each `records` payload is a part of its own, uncopied. */
export function encodeResponseFrame<Response>(
  api: Api<unknown, Response>,
  version: number,
  correlationId: number,
  response: NoInfer<Input<Response>>,
): Part[] {
  const writer = startResponse(api, version, correlationId);
  api.response.write(writer, response, version);
  return finish(writer);
}

/** Frames a body that another service has encoded. */
export function frameResponseBody(api: Api, version: number, correlationId: number, body: Buffer): Buffer {
  return joinParts(finish(startResponse(api, version, correlationId).raw(body)));
}

export function decodeResponseFrame<Response>(
  api: Api<unknown, Response>,
  version: number,
  frame: Buffer,
): { correlationId: number; response: Response } {
  const reader = new Reader(frame);
  const correlationId = reader.int32();
  if (hasHeaderTags(api, version)) reader.taggedFields();
  return { correlationId, response: api.response.read(reader, version) };
}

/** A client reads the ApiVersions reply before it knows our versions, so that header never changes. */
function hasHeaderTags(api: Api, version: number): boolean {
  return api.key !== ApiVersions.key && api.response.isFlexible(version);
}

function startResponse(api: Api, version: number, correlationId: number): Writer {
  const writer = new Writer().int32(0).int32(correlationId);
  return hasHeaderTags(api, version) ? writer.unsignedVarint(0) : writer;
}

function finish(writer: Writer): Part[] {
  const parts = writer.toParts();
  // The first part is the header that this file wrote.
  (parts[0] as Buffer).writeInt32BE(writer.length - 4);
  return parts;
}
