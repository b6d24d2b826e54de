import { type AtOffsetOptions, MillraceError, type NewRecord, type Producer } from "@millrace/client";
import type { Session } from "../connect/session.ts";
import { toReadError } from "../input/files.ts";
import { CommandError } from "../input/usage.ts";
import { pluralize } from "../output/format.ts";
import { printNote } from "../output/terminal.ts";
import type { Input } from "./line-producer.ts";
import { encodingWarningFor, linesOf, MAX_LINE_BYTES } from "./lines.ts";

type LineRecord = NewRecord<Uint8Array, Uint8Array>;

/** As many as one request to a gateway may have. */
const MAX_LINES = 100_000;
/** So that a script can tell a lost race from a failure. */
const CONFLICT_EXIT_CODE = 3;

export async function readRecords(
  { name, stream }: Input,
  recordOf: (line: Buffer) => LineRecord,
): Promise<LineRecord[]> {
  const records: LineRecord[] = [];
  let bytes = 0;
  const add = (line: Buffer): void => {
    const warning = records.length === 0 ? encodingWarningFor(line) : undefined;
    if (warning) printNote(`warning: ${name} ${warning}`);
    bytes += line.length;
    try {
      if (bytes > MAX_LINE_BYTES || records.length === MAX_LINES)
        throw new CommandError("--expected-offset writes one batch, of at most 100,000 lines and 16 MiB.");
      records.push(recordOf(line));
    } catch (error) {
      throw error instanceof CommandError
        ? new CommandError(`${name}:${records.length + 1}: ${error.message}`)
        : error;
    }
  };
  try {
    for await (const lines of linesOf(stream, name)) for (const line of lines) add(line);
  } catch (error) {
    throw toReadError(name, error);
  }
  if (records.length === 0)
    throw new CommandError(`${name} is empty, and --expected-offset needs a line to write.`);
  return records;
}

export async function produceAtOffset(
  session: Session,
  producer: Producer<Uint8Array, Uint8Array>,
  records: readonly LineRecord[],
  { topic, ...options }: AtOffsetOptions & { readonly topic: string },
): Promise<void> {
  const show = async (written: number, endOffset: number): Promise<void> => {
    if (session.isJson)
      await session.show({ topic, written, failed: records.length - written, unknown: 0, endOffset }, []);
  };
  try {
    await producer.sendAtOffset(records, options);
  } catch (error) {
    if (!(error instanceof MillraceError)) throw error;
    if (error.outcomeUnknown)
      throw new CommandError(`${error.message} The records may have been written all the same.`);
    if (error.endOffset === undefined) throw error;
    printNote(`error: ${error.message}`);
    process.exitCode = CONFLICT_EXIT_CODE;
    return show(0, error.endOffset);
  }
  const endOffset = options.expectedOffset + records.length;
  if (!session.isJson && process.stderr.isTTY)
    printNote(
      `Wrote ${pluralize(records.length, "record")} to ${topic}. The partition now ends at ${endOffset}.`,
    );
  return show(records.length, endOffset);
}
