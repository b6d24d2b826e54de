import type { Api } from "../api.ts";
import type { Input } from "../codec/struct.ts";

/** Spread into any level of a response: encoding drops the fields that the level lacks. */
export interface Failure {
  readonly errorCode: number;
  readonly errorMessage: string | null;
}

export interface Refusal<Request = unknown, Response = unknown> {
  readonly api: Api<Request, Response>;
  build(request: Request, failure: Failure, version: number): Input<Response>;
}

export function refusal<Request, Response>(
  api: Api<Request, Response>,
  build: NoInfer<Refusal<Request, Response>["build"]>,
): Refusal<Request, Response> {
  return { api, build };
}

/** For a response whose error stands at the top alone. */
export const atTop = (_request: unknown, failure: Failure): Failure => failure;

interface FailedTopic<Fields> {
  readonly name: string;
  readonly partitions: (Fields & { readonly partitionIndex: number })[];
}

export function eachPartition<Fields>(
  topics: readonly { name: string; partitions: readonly { partitionIndex: number }[] }[],
  fields: Fields,
): FailedTopic<Fields>[] {
  return topics.map(({ name, partitions }) => ({
    name,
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
