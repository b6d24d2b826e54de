import { randomUUID } from "node:crypto";
import { type Client, type Position, type RecordStream, serializers } from "@millrace/client";
import { hasCode, type Session } from "../connect/session.ts";
import { atMostOne, CommandError, exactlyOne, flagName, parseWhole, required } from "../input/usage.ts";
import { pluralize } from "../output/format.ts";
import { printNote, write } from "../output/terminal.ts";
import { RecordDecoder } from "./decode.ts";
import { choiceOf } from "./properties.ts";
import { jsonLines, textLines } from "./record-format.ts";

interface Flags {
  readonly topic?: string;
  readonly include?: string;
  readonly group?: string;
  readonly fromBeginning?: true;
  readonly fromTime?: number | bigint;
  readonly partition?: number;
  readonly offset?: string;
  readonly maxMessages?: number;
  readonly timeoutMs?: number;
  readonly exitAtEnd?: true;
  readonly isolationLevel?: string;
  readonly decode?: true;
  readonly property?: string[];
}

const ENDS = { earliest: "earliest", latest: "latest" } as const;
const PROTOCOLS = { classic: "classic", consumer: "consumer" } as const;
const SERVER_ASSIGNORS = { uniform: "uniform", range: "range" } as const;
const ISOLATIONS = { read_uncommitted: "read-uncommitted", read_committed: "read-committed" } as const;

function startOf({ config: { properties } }: Session, flags: Flags): Exclude<Position, { offset: number }> {
  if (flags.fromTime !== undefined) return { timestampMs: flags.fromTime };
  if (flags.offset === "earliest" || flags.offset === "latest") return flags.offset;
  if (flags.fromBeginning || flags.exitAtEnd) return "earliest";
  return choiceOf("auto.offset.reset", properties.get("auto.offset.reset"), ENDS) ?? "latest";
}

function streamFactoryOf(
  session: Session,
  flags: Flags,
  signal: AbortSignal,
): (client: Client) => RecordStream<Uint8Array, Uint8Array> {
  const { properties } = session.config;
  const { topic, include, partition, offset, maxMessages = -1 } = flags;
  exactlyOne(flags, ["topic", "include"]);
  atMostOne(flags, ["fromBeginning", "fromTime", "offset"]);
  if (offset !== undefined) required(flags, "partition", "offset");
  const group = flags.group ?? properties.get("group.id");
  const common = {
    signal,
    from: startOf(session, flags),
    keySerializer: serializers.bytes,
    valueSerializer: serializers.bytes,
    maxRecords: maxMessages < 0 ? undefined : maxMessages,
    isolation: choiceOf(
      "isolation.level",
      flags.isolationLevel ?? properties.get("isolation.level"),
      ISOLATIONS,
    ),
  };
  if (topic !== undefined && group === undefined) {
    const from =
      offset === undefined || Object.hasOwn(ENDS, offset)
        ? common.from
        : { offset: parseWhole(offset, "--offset") };
    return (client) =>
      client.read({
        ...common,
        topic,
        from,
        follow: !flags.exitAtEnd,
        partitions: partition === undefined ? undefined : [partition],
      });
  }
  const clash = (["partition", "exitAtEnd"] as const).find((key) => flags[key] !== undefined);
  if (clash)
    throw new CommandError(
      `${flagName(clash)} does not go with ${group === undefined ? "--include" : "a group"}.${clash === "exitAtEnd" ? " Use --timeout-ms." : ""}`,
    );
  // A group that is made up for one run commits nothing, so that it soon expires.
  const commits =
    group !== undefined &&
    choiceOf("enable.auto.commit", properties.get("enable.auto.commit"), { true: true, false: false }) !==
      false;
  const groupProtocol = choiceOf("group.protocol", properties.get("group.protocol"), PROTOCOLS);
  const assignor = choiceOf(
    "group.remote.assignor",
    properties.get("group.remote.assignor"),
    SERVER_ASSIGNORS,
  );
  if (assignor !== undefined && groupProtocol !== "consumer")
    throw new CommandError("group.remote.assignor needs group.protocol=consumer.");
  const wanted = {
    groupProtocol,
    assignor,
    group: group ?? `console-consumer-${randomUUID()}`,
    topics: topic === undefined ? undefined : [topic],
    pattern: include,
  };
  return (client) =>
    client.subscribe({ ...common, ...wanted, commitMode: commits ? "automatic" : "explicit" });
}

export async function consume(session: Session, flags: Flags): Promise<void> {
  if (session.isJson && flags.property)
    throw new CommandError("--property does not go with --json, which prints everything.");
  const format = session.isJson ? jsonLines : textLines(flags.property, process.stdout.isTTY);
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  const open = streamFactoryOf(session, flags, stopping.signal);
  const client = await session.client();
  const decoder =
    flags.decode &&
    new RecordDecoder(await client.schemaDeserializer<string>({ asText: true }), !session.isJson);
  const records = open(client);
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, stop);
  const startTimer = (): NodeJS.Timeout | undefined =>
    flags.timeoutMs ? setTimeout(stop, flags.timeoutMs) : undefined;
  if (
    process.stderr.isTTY &&
    startOf(session, flags) === "latest" &&
    flags.group === undefined &&
    flags.offset === undefined
  ) {
    printNote("Waiting for new records. Add --from-beginning to see the earlier ones.");
  }
  let count = 0;
  let timer = startTimer();
  try {
    for await (const batch of records.batches()) {
      clearTimeout(timer);
      for await (const part of decoder ? decoder.decodeInParts(batch) : [batch]) await write(format(part));
      count += batch.length;
      timer = startTimer();
    }
  } catch (error) {
    if (hasCode(error, "NOT_FOUND") && count === 0 && flags.partition === undefined) {
      throw new CommandError(
        `${error.message} Create it with "millrace topics --create --topic ${flags.topic}".`,
      );
    }
    if (error !== stopping.signal.reason) throw error;
  } finally {
    clearTimeout(timer);
  }
  if (process.stderr.isTTY) printNote(`Read ${pluralize(count, "record")}.`);
}
