import type { Api } from "../codec/api.ts";
import type { Input } from "../codec/struct.ts";

/** Spread into any level of a response: encoding drops the fields that the level lacks. */
export interface ErrorFields {
  readonly errorCode: number;
  readonly errorMessage: string | null;
}

export interface ErrorBuilder<Request = unknown, Response = unknown> {
  readonly api: Api<Request, Response>;
  build(request: Request, error: ErrorFields, version: number): Input<Response>;
}

export function errorBuilder<Request, Response>(
  api: Api<Request, Response>,
  build: NoInfer<ErrorBuilder<Request, Response>["build"]>,
): ErrorBuilder<Request, Response> {
  return { api, build };
}

/** For a response that has only a top-level error. */
export const topLevelError = (_request: unknown, error: ErrorFields): ErrorFields => error;

interface FailedTopic<Fields> {
  readonly name: string;
  readonly topicId?: string | undefined;
  readonly partitions: (Fields & { readonly partitionIndex: number })[];
}

export function eachPartition<Fields>(
  topics: readonly { name: string; topicId?: string; partitions: readonly { partitionIndex: number }[] }[],
  fields: Fields,
): FailedTopic<Fields>[] {
  return topics.map(({ name, topicId, partitions }) => ({
    name,
    topicId,
    partitions: partitions.map(({ partitionIndex }) => ({ partitionIndex, ...fields })),
  }));
}

export function eachIndex<Fields>(
  topics: readonly { name: string; partitionIndexes: readonly number[] }[] | null,
  fields: Fields,
): FailedTopic<Fields>[] {
  return (topics ?? []).map(({ name, partitionIndexes }) => ({
    name,
    partitions: partitionIndexes.map((partitionIndex) => ({ partitionIndex, ...fields })),
  }));
}
