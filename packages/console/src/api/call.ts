import type {
  AdminService,
  PartitionOutcome,
  ReadRequest,
  ReadResponse,
  RecordService,
} from "../generated/api.ts";
import { savedText } from "../store/saved.ts";
import { Store } from "../store/store.ts";
import { parseResponse } from "./exact-numbers.ts";

type Methods = AdminService & RecordService;
export type Method = keyof Methods;
/** A request may leave out any field. */
export type Given<T> = T extends object ? { readonly [Key in keyof T]?: Given<T[Key]> } : T;
export type RequestOf<M extends Method> = Given<Methods[M][0]>;
export type ResponseOf<M extends Method> = Methods[M][1];

/** Longer than the gateway's own 30 s, so that its explanation arrives first. */
const CALL_TIMEOUT_MS = 45_000;

/** The Authorization header. It is no cookie, so no other site's request can carry it. */
export const credentials = savedText("sessionStorage", "millrace.authorization");
/** Set while the gateway wants a sign-in. */
export const challenge = new Store<{ schemes: readonly string[]; isExpired: boolean } | undefined>(undefined);

interface ErrorBody {
  readonly code?: string;
  readonly message?: string;
  readonly outcome_unknown?: boolean;
  readonly schemes?: readonly string[];
}

class ApiError extends Error {
  readonly code: string;
  readonly isOutcomeUnknown: boolean;

  /** An error with no code did not come from the gateway, so the call may have arrived and its response been lost. */
  constructor({ code, message = "The gateway does not answer.", outcome_unknown = false }: ErrorBody) {
    super(message);
    this.code = code ?? "UNAVAILABLE";
    this.isOutcomeUnknown = outcome_unknown || code === undefined;
  }
}

export const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(String(thrown));
export const codeOf = (error: unknown): string => (error instanceof ApiError ? error.code : "");
export const isOutcomeUnknown = (error: unknown): boolean =>
  error instanceof ApiError && error.isOutcomeUnknown;

function unreachable(): never {
  throw new ApiError({});
}

async function post(
  method: string,
  request: object,
  signal: AbortSignal,
  authorization: string,
): Promise<Response> {
  const headers = {
    "content-type": "application/json",
    "x-requested-with": "fetch",
    "millrace-client-id": "millrace-console",
    ...(authorization && { authorization }),
  };
  const response = await fetch(`v1/${method}`, {
    method: "POST",
    headers,
    body: JSON.stringify(request),
    signal,
  }).catch(unreachable);
  if (response.ok) return response;
  const body: ErrorBody = await response
    .json()
    .catch(() => ({ message: `The gateway, or a proxy, answered with status ${response.status}.` }));
  if (body.code === "UNAUTHENTICATED" && authorization === credentials.value && !challenge.value) {
    challenge.set({ schemes: body.schemes ?? [], isExpired: authorization !== "" });
    credentials.set("");
  }
  throw new ApiError(body);
}

export async function call<M extends Method>(
  method: M,
  request: RequestOf<M>,
  signal?: AbortSignal,
): Promise<ResponseOf<M>> {
  const limit = AbortSignal.any([AbortSignal.timeout(CALL_TIMEOUT_MS), ...(signal ? [signal] : [])]);
  const response = await post(method, request ?? {}, limit, credentials.value);
  return response
    .text()
    .then(parseResponse<ResponseOf<M>>)
    .catch(unreachable);
}

export async function signIn(authorization: string): Promise<void> {
  await post("DescribeCaller", {}, AbortSignal.timeout(CALL_TIMEOUT_MS), authorization);
  credentials.set(authorization);
  challenge.set(undefined);
}

export async function* read(request: Given<ReadRequest>, signal: AbortSignal): AsyncGenerator<ReadResponse> {
  const { body } = await post("Read", request, signal, credentials.value);
  const reader = (body ?? unreachable()).pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { done, value } = await reader.read().catch(unreachable);
    if (done) return;
    const lines = value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    for (const line of lines) {
      const message = parseResponse<ReadResponse | { error: ErrorBody }>(line);
      if ("error" in message) throw new ApiError(message.error);
      yield message;
    }
  }
}

/** For calls that succeed as a whole while some partitions fail. */
export function requireAll({ results }: { readonly results: readonly PartitionOutcome[] }): number {
  const failures = results.flatMap(({ failure }) => failure ?? []);
  if (failures[0] === undefined) return results.length;
  throw new Error(`${failures.length} of ${results.length} partitions failed. ${failures[0].message}`);
}
