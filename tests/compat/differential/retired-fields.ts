import {
  type Api,
  DescribeConfigs,
  type DescribeConfigsResponse,
  type Input,
  ListOffsets,
  type ListOffsetsResponse,
} from "@millrace/protocol";

const DEFAULT_SOURCE = 5;

function withOldStyleOffsets(reply: ListOffsetsResponse): Input<ListOffsetsResponse> {
  const topics = reply.topics.map(({ name, partitions }) => ({
    name,
    partitions: partitions.map((entry) => ({
      ...entry,
      oldStyleOffsets: entry.offset < 0 ? [] : [entry.offset],
    })),
  }));
  return { topics };
}

function withIsDefault(reply: DescribeConfigsResponse): Input<DescribeConfigsResponse> {
  const results = reply.results.map((result) => ({
    ...result,
    configs: result.configs.map((config) => ({
      ...config,
      isDefault: config.configSource === DEFAULT_SOURCE,
    })),
  }));
  return { results };
}

/** Fills in, from their successors, the fields that exist only in versions that Kafka 4 has dropped. */
export function withRetiredFields(api: Api, reply: unknown): unknown {
  if (api === ListOffsets) return withOldStyleOffsets(reply as ListOffsetsResponse);
  if (api === DescribeConfigs) return withIsDefault(reply as DescribeConfigsResponse);
  return reply;
}
