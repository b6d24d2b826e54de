import { type TSchema, Type } from "typebox";

const [Text, Whole, Flag] = [Type.String(), Type.Integer(), Type.Boolean()];
const OrNull = (schema: TSchema): TSchema => Type.Union([schema, Type.Null()]);

const AT = { topic: Text, partition: Whole };
const Partition = Type.Object({
  partition: Whole,
  leader: Whole,
  replicas: Type.Array(Type.Object({ broker: Whole, leader: Flag, in_sync: Flag })),
});
const Raw = Type.Optional(Type.String({ description: "Only for bytes that do not fit the format." }));

/** What v2's routes answer with, for the docs. */
export const REPLIES = {
  brokers: Type.Object({ brokers: Type.Array(Whole) }),
  topicNames: Type.Array(Text),
  topic: Type.Object({
    name: Text,
    configs: Type.Record(Text, OrNull(Text)),
    partitions: Type.Array(Partition),
  }),
  partitions: Type.Array(Partition),
  partition: Partition,
  bounds: Type.Object({ beginning_offset: Whole, end_offset: Whole }),
  produced: Type.Object({
    offsets: Type.Array(
      Type.Object({
        partition: OrNull(Whole),
        offset: OrNull(Whole),
        error_code: OrNull(Whole),
        error: OrNull(Text),
        outcome_unknown: Type.Optional(Flag),
      }),
    ),
    key_schema_id: Type.Null(),
    value_schema_id: Type.Null(),
  }),
  records: Type.Array(
    Type.Object({
      ...AT,
      offset: Whole,
      timestamp: Whole,
      key: Type.Unknown(),
      key_base64: Raw,
      value: Type.Unknown(),
      value_base64: Raw,
      headers: Type.Optional(Type.Array(Type.Object({ key: Text, value: OrNull(Text), value_base64: Raw }))),
    }),
  ),
  subscription: Type.Object({ topics: Type.Array(Text) }),
  assignment: Type.Object({ partitions: Type.Array(Type.Object(AT)) }),
  committed: Type.Object({ offsets: Type.Array(Type.Object({ ...AT, offset: Whole, metadata: Text })) }),
};
