import { type Command, Option } from "commander";
import { addAlias, gatewayAction } from "./gateway-command.ts";
import { MAX_INT32, oneOf, repeated, timestampOrTime, wholeNumber } from "./option-values.ts";

const PRODUCE_EXAMPLES = `
  echo hello | millrace produce --topic greetings
  millrace produce --topic orders --file orders.jsonl --compression-codec zstd
  millrace produce --topic users --property parse.key=true --property key.separator=:
  echo shipped | millrace produce --topic order-7 --expected-offset 3
  millrace produce --topic orders --encode --file orders.jsonl

Properties: parse.key, key.separator, parse.headers, headers.delimiter, headers.separator,
headers.key.separator, null.marker, ignore.error.`;

const CONSUME_EXAMPLES = `
  millrace consume --topic greetings --from-beginning --max-messages 10
  millrace consume --topic orders --from-beginning --exit-at-end --json
  millrace consume --topic orders --from-beginning --decode
  millrace consume --topic orders --group billing --property print.key=true

Properties: print.key, print.value, print.timestamp, print.partition, print.offset, print.headers,
key.separator, line.separator, headers.separator, null.literal.`;

export function addProduceCommand(program: Command): void {
  const command = program
    .command("produce")
    .description("write each line of standard input or a file as a record")
    .requiredOption("--topic <name>", "the topic")
    .option("--file <path>", "read this file, not standard input")
    .option("--key <text>", "the key of every record")
    .option("--header <name=value>", "a header for every record; repeatable", repeated)
    .option("--partition <n>", "write to this partition", wholeNumber(0, MAX_INT32))
    .option(
      "--expected-offset <n>",
      "write all the lines as one batch, and only if the partition ends at this offset",
      wholeNumber(0, Number.MAX_SAFE_INTEGER),
    )
    .option("--property <name=value>", "how lines are split (see below); repeatable", repeated)
    .addOption(new Option("--compression-codec [codec]", "none, gzip, snappy, lz4 or zstd").preset("gzip"))
    .option("--request-required-acks <n>", "all (or -1), 1 or 0 (default: all)")
    .option("--sync", "wait for each record before sending the next")
    .option("--encode", "encode JSON with the latest schemas of TOPIC-value and, if it exists, TOPIC-key");
  for (const part of ["value", "key"]) {
    command
      .option(`--${part}-subject <name>`, `encode ${part}s with this subject's latest schema`)
      .option(`--${part}-schema-id <n>`, `encode ${part}s with this schema`, wholeNumber(0, MAX_INT32))
      .option(`--${part}-message <name>`, `the Protobuf message of ${part}s (default: the first)`);
  }
  addAlias(command, "--reader-property <name=value>", "property");
  addAlias(command, "--acks <n>", "request-required-acks");
  addAlias(command, "--producer-property <name=value>", "command-property");
  addAlias(command, "--producer.config <file>", "command-config");
  gatewayAction(command, PRODUCE_EXAMPLES, async () => (await import("../admin/records/produce.ts")).produce);
}

export function addConsumeCommand(program: Command): void {
  const command = program
    .command("consume")
    .description("print records, and wait for more")
    .option("--topic <name>", "the topic")
    .option("--include <regex>", "every topic whose whole name matches")
    .option("--group <name>", "share partitions with this group, and commit what is printed")
    .option("--from-beginning", "start at the oldest record, unless the group has an offset")
    .option("--from-time <time>", "start at this time, such as 2026-01-31T09:30:00", timestampOrTime)
    .option("--partition <n>", "read only this partition", wholeNumber(0, MAX_INT32))
    .option("--offset <offset>", "start there at a number, earliest or latest")
    .option("--max-messages <n>", "stop after this many records", wholeNumber(-1, Number.MAX_SAFE_INTEGER))
    .option("--timeout-ms <ms>", "stop when no record has come for this long", wholeNumber(1, MAX_INT32))
    .option("-e, --exit-at-end", "print what the topic holds now, and stop")
    .option(
      "--isolation-level <level>",
      "read_uncommitted (default) or read_committed",
      oneOf("read_uncommitted", "read_committed"),
    )
    .option("--decode", "print keys and values that have a registered schema as JSON")
    .option("--property <name=value>", "what is printed (see below); repeatable", repeated);
  addAlias(command, "--formatter-property <name=value>", "property");
  addAlias(command, "--whitelist <regex>", "include");
  addAlias(command, "--consumer-property <name=value>", "command-property");
  addAlias(command, "--consumer.config <file>", "command-config");
  gatewayAction(command, CONSUME_EXAMPLES, async () => (await import("../admin/records/consume.ts")).consume);
}

const DUMP_EXAMPLES = `
It needs no cluster, changes nothing, and fails if it finds damage.

Examples:
  millrace dump-log data/broker-1/orders-0
  millrace dump-log --files data/broker-1/orders-0/00000000000000000000.log --print-data-log`;

export function addDumpLogCommand(program: Command): void {
  program
    .command("dump-log")
    .description("show and check the batches in a broker's files")
    .argument("[paths...]", "partition folders, or .log, .index or .timeindex files")
    .option("--files <paths>", "the same, joined by commas")
    .option("--deep-iteration", "list the records of each batch")
    .option("--print-data-log", "list them with keys, values and headers")
    .option("--json", "print one JSON object a line, for scripts")
    .addHelpText("after", DUMP_EXAMPLES)
    .action(async (paths: string[], flags: object) =>
      (await import("../admin/dump-log.ts")).dumpLog(paths, flags),
    );
}

const CONVERT_EXAMPLES = `
Examples:
  millrace convert-log --check /var/lib/kafka
  millrace convert-log /var/lib/kafka /disk2/kafka/orders-0

Stop the broker first, whether it is Kafka or Millrace. Every record keeps its offset, and both can read the result.
If it is interrupted, run it again.`;

export function addConvertLogCommand(program: Command): void {
  program
    .command("convert-log")
    .description("rewrite messages in the formats of Kafka 0.10 and earlier")
    .argument("<folders...>", "log folders, or partitions' folders")
    .option("--check", "only list them, and exit with 1 if there are any; safe beside a running broker")
    .addHelpText("after", CONVERT_EXAMPLES)
    .action(async (folders: string[], flags: object) =>
      (await import("../admin/convert-log.ts")).convertLog(folders, flags),
    );
}
