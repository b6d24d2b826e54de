import {
  defineStruct,
  MalformedMessageError,
  TRANSACTION_STATES,
  TRANSACTIONS_V2,
  TransactionValue,
} from "@millrace/protocol";
import type { EncodedRecord, Producer, RecordFormat } from "../runtime/shard.ts";
import { decodeVersioned, encodeVersioned } from "../runtime/versioned.ts";
import type { Transaction } from "./transaction.ts";

export interface TransactionEntry {
  readonly transactionalId: string;
  readonly value: Transaction | null;
}

const VERSION = 0;
/** Only values that need its tags have this version, since Kafka before 3.5 cannot read it. */
const TAGGED_VERSION = 1;

const Key = defineStruct<{ transactionalId: string }>("A transaction record's key", { versions: [0, 0] }, [
  ["transactionalId", "string"],
]);

/**
 * Kafka's format has no field for the previous epoch, without which a retried InitProducerId would be
 * fenced after a failover. It travels in a header, which Kafka's tools pass over.
 */
const PREVIOUS_HEADER = "millrace.previous-producer";
const Previous = defineStruct<Producer>(`The header ${PREVIOUS_HEADER}`, { versions: [0, 0] }, [
  ["producerId", "int64"],
  ["producerEpoch", "int16"],
]);

/** The records of __transaction_state. */
export const transactionFormat: RecordFormat<TransactionEntry> = {
  encode({ transactionalId, value }) {
    const previous = value?.previous && encodeVersioned(Previous, VERSION, value.previous);
    return {
      key: encodeVersioned(Key, VERSION, { transactionalId }),
      value: value && encodeTransaction(value),
      headers: previous ? [{ key: PREVIOUS_HEADER, value: previous }] : [],
    };
  },

  decode: ({ key, value, headers }) => ({
    transactionalId: decodeVersioned(Key, key).transactionalId,
    value: value && decodeTransaction(value, headers),
  }),
};

function encodeTransaction(transaction: Transaction): Buffer {
  const { state, partitions } = transaction;
  const topics =
    state === "Empty" ? null : [...partitions].map(([topic, indexes]) => ({ topic, indexes: [...indexes] }));
  return encodeVersioned(
    TransactionValue,
    transaction.clientVersion < TRANSACTIONS_V2 ? VERSION : TAGGED_VERSION,
    {
      ...transaction,
      status: TRANSACTION_STATES.indexOf(state),
      topics,
    },
  );
}

function decodeTransaction(bytes: Buffer, headers: EncodedRecord["headers"]): Transaction {
  const { status, topics, ...fields } = decodeVersioned(TransactionValue, bytes);
  const state = TRANSACTION_STATES[status];
  if (state === undefined) throw new MalformedMessageError(`A transaction has the unknown state ${status}.`);
  const previous = headers?.find(({ key }) => key === PREVIOUS_HEADER)?.value;
  return {
    ...fields,
    state,
    partitions: new Map(topics?.map(({ topic, indexes }) => [topic, new Set(indexes)])),
    previous: previous ? decodeVersioned(Previous, previous) : null,
  };
}
