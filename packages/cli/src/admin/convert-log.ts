import { statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { convertOldMessages, createSystemDisk, findOldMessages, parseFolderName } from "@millrace/storage";
import { toReadError } from "./input/files.ts";
import { CommandError } from "./input/usage.ts";
import { bytesText, pluralize } from "./output/format.ts";
import { reportFailure, withErrorReporting } from "./output/reporting.ts";
import { printLines } from "./output/terminal.ts";

interface Flags {
  readonly check?: true;
}

interface Target {
  readonly logDir: string;
  readonly partitions: readonly string[];
}

const disk = createSystemDisk();
const isPartitionName = (name: string): boolean => {
  const parsed = parseFolderName(name);
  return parsed !== undefined && (parsed.tag === undefined || parsed.tag === "future");
};

function targetAt(given: string): Target {
  const path = resolve(given);
  const names = disk.list(path);
  if (names.includes("meta.properties")) {
    const folders = names.filter(isPartitionName).map((name) => join(path, name));
    return { logDir: path, partitions: folders.filter((folder) => disk.stat(folder)?.isFolder).sort() };
  }
  if (isPartitionName(basename(path))) return { logDir: dirname(path), partitions: [path] };
  throw new CommandError(`${given} is not one of a broker's log.dirs, or a partition's folder in one.`);
}

async function check({ partitions }: Target): Promise<number> {
  let count = 0;
  for (const dir of partitions) {
    const found = findOldMessages(disk, dir, { isThorough: true });
    if (found === undefined) continue;
    count++;
    await printLines([
      `${dir}: ${pluralize(found.segments.length, "segment")} of ${bytesText(found.bytes)} to convert.`,
    ]);
  }
  return count;
}

async function convert({ logDir, partitions }: Target): Promise<number> {
  // The broker could not write to another user's files.
  if (process.getuid !== undefined && statSync(logDir).uid !== process.getuid())
    throw new CommandError(
      `${logDir} belongs to another user. Run this as the user that the broker runs as.`,
    );
  const lock = disk.lock(join(logDir, ".lock"));
  if (lock === undefined)
    throw new CommandError(`${logDir} is in use by a broker. Stop it, or add --check, which only reads.`);
  let count = 0;
  try {
    for (const dir of partitions) {
      const { segments, records } = await convertOldMessages(disk, dir).catch((error: unknown) => {
        if (!(error instanceof Error && error.name === "OperatingFault")) throw error;
        reportFailure(error.message);
        return { segments: 0, records: 0 };
      });
      if (segments === 0) continue;
      count++;
      await printLines([
        `${dir}: converted ${pluralize(records, "record")} in ${pluralize(segments, "segment")}.`,
      ]);
    }
  } finally {
    lock.release();
  }
  return count;
}

export function convertLog(paths: readonly string[], flags: Flags): Promise<void> {
  return withErrorReporting(async () => {
    const targets = paths.map((path) => {
      try {
        return targetAt(path);
      } catch (error) {
        throw toReadError(path, error);
      }
    });
    let count = 0;
    for (const target of targets) count += await (flags.check ? check(target) : convert(target));
    if (count === 0 && !process.exitCode) await printLines(["No message is in an old format."]);
    else if (flags.check) process.exitCode = 1;
  });
}
