import { type NewRecord, type ProducerOptions, serializers } from "@millrace/client";
import type { Session } from "../connect/session.ts";
import { CommandError, pairOf, parseWhole } from "../input/usage.ts";
import { pluralize } from "../output/format.ts";
import { printNote } from "../output/terminal.ts";
import { checkEncodeFlags, type EncodeFlags, encoderFor } from "./encode.ts";
import { LineFormat } from "./line-format.ts";
import { LineProducer, openInput } from "./line-producer.ts";
import { produceAtOffset, readRecords } from "./produce-at-offset.ts";
import { choiceOf } from "./properties.ts";

interface Flags extends EncodeFlags {
  readonly file?: string;
  readonly key?: string;
  readonly header?: string[];
  readonly partition?: number;
  readonly expectedOffset?: number;
  readonly property?: string[];
  readonly compressionCodec?: string;
  readonly requestRequiredAcks?: string;
  readonly sync?: true;
}

const BUFFER_BYTES = 16 * 1024 * 1024;
const ACKS = { all: "all", "-1": "all", 1: "leader", 0: "none" } as const;
const CODECS = { none: "none", gzip: "gzip", snappy: "snappy", lz4: "lz4", zstd: "zstd" } as const;

function producerOptions(
  { config: { properties } }: Session,
  flags: Flags,
): ProducerOptions<Uint8Array, Uint8Array> {
  const lingerMs = properties.get("linger.ms");
  return {
    topic: flags.topic,
    keySerializer: serializers.bytes,
    valueSerializer: serializers.bytes,
    maxBufferedBytes: BUFFER_BYTES,
    acks: choiceOf("acks", flags.requestRequiredAcks ?? properties.get("acks"), ACKS),
    compression: choiceOf("The codec", flags.compressionCodec ?? properties.get("compression.type"), CODECS),
    lingerMs: lingerMs === undefined ? undefined : parseWhole(lingerMs, "linger.ms"),
  };
}

export async function produce(session: Session, flags: Flags): Promise<void> {
  const format = new LineFormat(flags.property);
  if (format.hasKeys && flags.key !== undefined) throw new CommandError("--key does not go with parse.key.");
  const fixedKey = flags.key === undefined ? undefined : Buffer.from(flags.key);
  const fixedHeaders = (flags.header ?? [])
    .map((text) => pairOf(text, "--header"))
    .map(({ name, value }) => ({ key: name, value }));
  const { topic, partition, expectedOffset } = flags;
  if (expectedOffset !== undefined && flags.sync)
    throw new CommandError("--sync does not go with --expected-offset.");
  checkEncodeFlags(flags, format.hasKeys || fixedKey !== undefined);
  const options = producerOptions(session, flags);
  const input = await openInput(flags.file);
  const client = await session.client();
  // A wrong address or password is reported before any input is read.
  await client.admin.describeCaller();
  const [encodeKey, encodeValue] = await Promise.all([
    encoderFor(client, flags, "key"),
    encoderFor(client, flags, "value"),
  ]);
  const recordOf = (line: Buffer): NewRecord<Uint8Array, Uint8Array> => {
    const { key, value, headers } = format.parse(line);
    const content = { key: encodeKey(fixedKey ?? key), value: encodeValue(value) };
    return { ...content, headers: [...fixedHeaders, ...headers], partition };
  };
  if (input.stream === process.stdin && process.stdin.isTTY)
    printNote(`Each line goes to ${flags.topic} as a record. End with Ctrl-D.`);

  const producer = client.producer(options);
  if (expectedOffset !== undefined)
    return produceAtOffset(session, producer, await readRecords(input, recordOf), { topic, expectedOffset });

  const lineProducer = new LineProducer(producer, input);
  process.once("SIGINT", () => {
    process.exitCode = 130;
    lineProducer.stop();
  });
  let isComplete = false;
  try {
    await lineProducer.run(recordOf, flags.sync === true);
    isComplete = lineProducer.failed === 0 && !process.exitCode;
  } finally {
    const { written, failed, unknown, lineCount } = lineProducer;
    const failures =
      failed === 0
        ? ""
        : ` ${failed} failed${unknown > 0 ? `, of which ${unknown} may have been written all the same` : ""}.`;
    const rest = lineProducer.fatal && lineCount > 0 ? ` Nothing after line ${lineCount} was sent.` : "";
    if (session.isJson) await session.show({ topic: flags.topic, written, failed, unknown }, []);
    else if (process.stderr.isTTY || !isComplete)
      printNote(`Wrote ${pluralize(written, "record")} to ${flags.topic}.${failures}${rest}`);
  }
}
