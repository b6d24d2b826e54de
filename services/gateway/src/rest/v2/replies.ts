import { type TSchema, Type } from "typebox";

const [Text, Int, Flag] = [Type.String(), Type.Integer(), Type.Boolean()];
const OrNull = (schema: TSchema): TSchema => Type.Union([schema, Type.Null()]);

const AT = { topic: Text, partition: Int };
const Partition = Type.Object({
  partition: Int,
  leader: Int,
  replicas: Type.Array(Type.Object({ broker: Int, leader: Flag, in_sync: Flag })),
});
const Raw = Type.Optional(Type.String({ description: "Only for bytes that do not fit the format." }));
const Problem = Type.Optional(Type.String({ description: "Why they do not, in a format with a schema." }));

/** What v2's routes answer with, for the docs. */
export const REPLIES = {
  brokers: Type.Object({ brokers: Type.Array(Int) }),
  topicNames: Type.Array(Text),
  topic: Type.Object({
    name: Text,
    configs: Type.Record(Text, OrNull(Text)),
    partitions: Type.Array(Partition),
  }),
  partitions: Type.Array(Partition),
  partition: Partition,
  bounds: Type.Object({ beginning_offset: Int, end_offset: Int }),
  produced: Type.Object({
    offsets: Type.Array(
      Type.Object({
        partition: OrNull(Int),
        offset: OrNull(Int),
        error_code: OrNull(Int),
        error: OrNull(Text),
        outcome_unknown: Type.Optional(Flag),
      }),
    ),
    key_schema_id: OrNull(Int),
    value_schema_id: OrNull(Int),
  }),
  records: Type.Array(
    Type.Object({
      ...AT,
      offset: Int,
      timestamp: Int,
      key: Type.Unknown(),
      key_base64: Raw,
      key_error: Problem,
      value: Type.Unknown(),
      value_base64: Raw,
      value_error: Problem,
      headers: Type.Optional(Type.Array(Type.Object({ key: Text, value: OrNull(Text), value_base64: Raw }))),
    }),
  ),
  subscription: Type.Object({ topics: Type.Array(Text) }),
  assignment: Type.Object({ partitions: Type.Array(Type.Object(AT)) }),
  committed: Type.Object({ offsets: Type.Array(Type.Object({ ...AT, offset: Int, metadata: Text })) }),
};
