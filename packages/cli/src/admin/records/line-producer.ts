import { isUtf8 } from "node:buffer";
import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { BatchError, MillraceError, type NewRecord, type Producer } from "@millrace/client";
import { toReadError } from "../input/files.ts";
import { CommandError } from "../input/usage.ts";
import { bytesText, pluralize } from "../output/format.ts";
import { Progress } from "../output/progress.ts";
import { reportFailure } from "../output/reporting.ts";
import { printNote } from "../output/terminal.ts";
import { encodingWarningFor, linesOf } from "./lines.ts";

type Bytes = Uint8Array;

export interface Input {
  readonly name: string;
  readonly stream: Readable;
  readonly sizeBytes: number | undefined;
}

const MAX_REPORTED_FAILURES = 10;

export async function openInput(path: string | undefined): Promise<Input> {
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
    throw toReadError(path, error);
  }
}

/** Sends an input's lines, and counts those written and failed. */
export class LineProducer {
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
          this.#parseAndSend(some, recordOf);
        }
      }
    } catch (error) {
      if (!this.#isStopped) throw toReadError(this.#input.name, error);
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
          `${pluralize(this.written, "record")} written, ${bytesText(readBytes)} read`,
        );
    }
    progress?.clear();
  }

  /** The lines before one that cannot be parsed are still sent. */
  #parseAndSend(lines: readonly Buffer[], recordOf: (line: Buffer) => NewRecord<Bytes, Bytes>): void {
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
    const warning = firstLine === 1 && lines[0] ? encodingWarningFor(lines[0]) : undefined;
    const invalid = lines.findIndex((line) => !isUtf8(line));
    if (warning) printNote(`warning: ${this.#input.name} ${warning}`);
    else if (invalid >= 0)
      printNote(
        `warning: ${this.#input.name}:${firstLine + invalid} is not UTF-8. Its bytes are sent as they are.`,
      );
    this.#hasWarned = warning !== undefined || invalid >= 0;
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
    const isRecordError =
      /^(MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE)$/.test(error.kafkaError ?? "") ||
      (error.code === "RESOURCE_EXHAUSTED" && !error.outcomeUnknown);
    if (this.failed <= MAX_REPORTED_FAILURES || !isRecordError)
      reportFailure(`${this.#input.name}:${line}: ${error.message.replace(/^records\[\d+\][\w.]*: /, "")}`);
    if (isRecordError) return;
    this.fatal = error;
    this.stop();
  }
}
