import { isUtf8 } from "node:buffer";
import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import {
  BatchError,
  MillraceError,
  type NewRecord,
  type Producer,
  type ProducerOptions,
  serializers,
} from "@millrace/client";
import { readFault } from "../files.ts";
import { bytesText, counted } from "../output/format.ts";
import { Progress } from "../output/progress.ts";
import { fail } from "../output/reporting.ts";
import { note } from "../output/terminal.ts";
import type { Session } from "../session.ts";
import { CommandError, pairOf, wholeIn } from "../usage.ts";
import { LineFormat } from "./line-format.ts";
import { doubtAbout, linesOf } from "./lines.ts";
import { choiceOf } from "./properties.ts";

type Bytes = Uint8Array;

interface Flags {
  readonly topic: string;
  readonly file?: string;
  readonly key?: string;
  readonly header?: string[];
  readonly partition?: number;
  readonly property?: string[];
  readonly compressionCodec?: string;
  readonly requestRequiredAcks?: string;
  readonly sync?: true;
}

interface Input {
  readonly name: string;
  readonly stream: Readable;
  readonly sizeBytes: number | undefined;
}

const MAX_TOLD_FAILURES = 10;
const BUFFER_BYTES = 16 * 1024 * 1024;
const ACKS = { all: "all", "-1": "all", 1: "leader", 0: "none" } as const;
const CODECS = { none: "none", gzip: "gzip", snappy: "snappy", lz4: "lz4", zstd: "zstd" } as const;

function producerOptions({ profile: { properties } }: Session, flags: Flags): ProducerOptions<Bytes, Bytes> {
  const lingerMs = properties.get("linger.ms");
  return {
    topic: flags.topic,
    keySerializer: serializers.bytes,
    valueSerializer: serializers.bytes,
    maxBufferedBytes: BUFFER_BYTES,
    acks: choiceOf("acks", flags.requestRequiredAcks ?? properties.get("acks"), ACKS),
    compression: choiceOf("The codec", flags.compressionCodec ?? properties.get("compression.type"), CODECS),
    lingerMs: lingerMs === undefined ? undefined : wholeIn(lingerMs, "linger.ms"),
  };
}

async function openInput(path: string | undefined): Promise<Input> {
  if (path === undefined || path === "-")
    return { name: "stdin", stream: process.stdin, sizeBytes: undefined };
  try {
    const file = await open(path);
    const stats = await file.stat();
    return {
      name: path,
      stream: file.createReadStream(),
      sizeBytes: stats.isFile() ? stats.size : undefined,
    };
  } catch (error) {
    throw readFault(path, error);
  }
}

/** Sends an input's lines, and keeps count of what became of them. */
class Upload {
  written = 0;
  failed = 0;
  /** Of the failed, those that may have been written all the same. */
  unknown = 0;
  lineCount = 0;
  /** A failure that later lines would meet too. */
  fatal: MillraceError | undefined;
  readonly #producer: Producer<Bytes, Bytes>;
  readonly #input: Input;
  readonly #sending = new Set<Promise<void>>();
  #isStopped = false;
  #hasWarned = false;

  constructor(producer: Producer<Bytes, Bytes>, input: Input) {
    this.#producer = producer;
    this.#input = input;
  }

  stop(): void {
    this.#isStopped = true;
    this.#input.stream.destroy();
  }

  async run(recordOf: (line: Buffer) => NewRecord<Bytes, Bytes>, isSync: boolean): Promise<void> {
    try {
      for await (const lines of linesOf(this.#chunks(), this.#input.name)) {
        for (const some of isSync ? lines.map((line) => [line]) : [lines]) {
          await (isSync ? Promise.all(this.#sending) : this.#producer.ready());
          if (this.#isStopped) return;
          this.#take(some, recordOf);
        }
      }
    } catch (error) {
      if (!this.#isStopped) throw readFault(this.#input.name, error);
    } finally {
      await Promise.all(this.#sending);
    }
  }

  async *#chunks(): AsyncGenerator<Buffer> {
    const { stream, sizeBytes } = this.#input;
    const progress = stream === process.stdin && process.stdin.isTTY ? undefined : new Progress();
    let readBytes = 0;
    for await (const chunk of stream) {
      yield chunk;
      readBytes += chunk.length;
      if (sizeBytes || process.stderr.isTTY)
        progress?.show(
          sizeBytes && readBytes / sizeBytes,
          `${counted(this.written, "record")} written, ${bytesText(readBytes)} read`,
        );
    }
    progress?.clear();
  }

  /** The lines before one that cannot be parsed are still sent. */
  #take(lines: readonly Buffer[], recordOf: (line: Buffer) => NewRecord<Bytes, Bytes>): void {
    const firstLine = this.lineCount + 1;
    if (!this.#hasWarned) this.#warnAbout(lines, firstLine);
    const records: NewRecord<Bytes, Bytes>[] = [];
    try {
      for (const line of lines) records.push(recordOf(line));
    } catch (error) {
      throw error instanceof CommandError
        ? new CommandError(`${this.#input.name}:${firstLine + records.length}: ${error.message}`)
        : error;
    } finally {
      this.lineCount += records.length;
      const sending: Promise<void> = this.#send(records, firstLine).finally(() =>
        this.#sending.delete(sending),
      );
      this.#sending.add(sending);
    }
  }

  #warnAbout(lines: readonly Buffer[], firstLine: number): void {
    const doubt = firstLine === 1 && lines[0] ? doubtAbout(lines[0]) : undefined;
    const odd = lines.findIndex((line) => !isUtf8(line));
    if (doubt) note(`warning: ${this.#input.name} ${doubt}`);
    else if (odd >= 0)
      note(`warning: ${this.#input.name}:${firstLine + odd} is not UTF-8. Its bytes are sent as they are.`);
    this.#hasWarned = doubt !== undefined || odd >= 0;
  }

  async #send(records: readonly NewRecord<Bytes, Bytes>[], firstLine: number): Promise<void> {
    const results = await this.#producer.sendBatch(records).catch((error: unknown) => {
      if (error instanceof MillraceError)
        return error instanceof BatchError ? error.results : records.map(() => error);
      throw error;
    });
    for (const [index, result] of results.entries()) {
      if (result instanceof MillraceError) this.#failedAt(firstLine + index, result);
      else this.written++;
    }
  }

  #failedAt(line: number, error: MillraceError): void {
    this.failed++;
    if (error.outcomeUnknown) this.unknown++;
    if (this.fatal) return;
    const isOwnFault =
      /^(MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE)$/.test(error.kafkaError ?? "") ||
      (error.code === "RESOURCE_EXHAUSTED" && !error.outcomeUnknown);
    if (this.failed <= MAX_TOLD_FAILURES || !isOwnFault)
      fail(`${this.#input.name}:${line}: ${error.message.replace(/^records\[\d+\][\w.]*: /, "")}`);
    if (isOwnFault) return;
    this.fatal = error;
    this.stop();
  }
}

export async function produce(session: Session, flags: Flags): Promise<void> {
  const format = new LineFormat(flags.property);
  if (format.hasKeys && flags.key !== undefined) throw new CommandError("--key does not go with parse.key.");
  const fixedKey = flags.key === undefined ? undefined : Buffer.from(flags.key);
  const fixedHeaders = (flags.header ?? [])
    .map((text) => pairOf(text, "--header"))
    .map(({ name, value }) => ({ key: name, value }));
  const options = producerOptions(session, flags);
  const input = await openInput(flags.file);
  const client = await session.client();
  // A wrong address or password is told before anybody has typed a line.
  await client.admin.describeCaller();
  if (input.stream === process.stdin && process.stdin.isTTY)
    note(`Each line goes to ${flags.topic} as a record. End with Ctrl-D.`);

  const upload = new Upload(client.producer(options), input);
  process.once("SIGINT", () => {
    process.exitCode = 130;
    upload.stop();
  });
  let isWhole = false;
  try {
    await upload.run((line) => {
      const { key, value, headers } = format.parse(line);
      return {
        key: fixedKey ?? key,
        value,
        headers: [...fixedHeaders, ...headers],
        partition: flags.partition,
      };
    }, flags.sync === true);
    isWhole = upload.failed === 0 && !process.exitCode;
  } finally {
    const { written, failed, unknown, lineCount } = upload;
    const failures =
      failed === 0
        ? ""
        : ` ${failed} failed${unknown > 0 ? `, of which ${unknown} may have been written all the same` : ""}.`;
    const rest = upload.fatal && lineCount > 0 ? ` Nothing after line ${lineCount} was sent.` : "";
    if (session.isJson) await session.show({ topic: flags.topic, written, failed, unknown }, []);
    else if (process.stderr.isTTY || !isWhole)
      note(`Wrote ${counted(written, "record")} to ${flags.topic}.${failures}${rest}`);
  }
}
