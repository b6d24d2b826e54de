import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { decodeByBom, withImpliedBom } from "../bom-decoder.ts";
import { errorMessage, OperatingFault, systemErrorCode } from "../fault.ts";
import { parseProperties } from "./properties.ts";

/** One name and value, as the user gave it. */
export interface SettingEntry {
  readonly name: string;
  readonly value: string;
  /** Such as server.properties:12, MILLRACE_LOG_DIRS or --set. */
  readonly origin: string;
  /** Its bytes were not UTF-8, so they were read as ISO 8859-1, which may be wrong. */
  readonly isLatin1?: boolean;
  /** A config provider gave some of it, so it may be a secret whatever its name. */
  readonly isProvided?: boolean;
}

export type Environment = Readonly<Record<string, string | undefined>>;

export const MAX_FILE_BYTES = 1024 * 1024;
export const ENVIRONMENT_PREFIX = "MILLRACE_";

/** These tell the millrace command how to connect, and may share a shell with a service. */
const COMMAND_VARIABLE = /^MILLRACE_(GATEWAY|USERNAME|PASSWORD|TOKEN|COMMAND_CONFIG|TLS(_CA|_CERT|_KEY)?)$/;
const DOS_END_OF_FILE = 0x1a;
const READ_CAUSES = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "this user may not read it"],
]);

export function fileEntries(path: string): SettingEntry[] {
  return propertiesEntries(readBounded(path), path);
}

/** A whole file as one value, without the line ending that editors and `echo` add. */
export function wholeFileEntry(name: string, path: string): SettingEntry {
  const lines = decodeLines(readBounded(path), path);
  while (lines.at(-1)?.text === "") lines.pop();
  const value = lines.map(({ text }) => text).join("\n");
  return { name, value, origin: path, isLatin1: lines.some(({ isLatin1 }) => isLatin1) };
}

/** A file's text, in any encoding that a settings file may have. */
export function fileText(path: string): string {
  return decodeLines(readBounded(path), path)
    .map(({ text }) => text)
    .join("\n");
}

export function propertiesEntries(bytes: Buffer, source: string): SettingEntry[] {
  const lines = decodeLines(bytes, source);
  const properties = parseProperties(lines.map(({ text }) => text).join("\n"), source);
  return properties.map(({ name, value, line, lastLine }) => ({
    name,
    value,
    origin: `${source}:${line}`,
    isLatin1: lines.slice(line - 1, lastLine).some(({ isLatin1 }) => isLatin1),
  }));
}

/** Reads to the end rather than trust a size, since the path may be a pipe. */
function readBounded(path: string): Buffer {
  const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
  } catch (cause) {
    const reason = READ_CAUSES.get(systemErrorCode(cause) ?? "") ?? errorMessage(cause);
    throw new OperatingFault(`Cannot read the settings file ${path}: ${reason}.`, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_FILE_BYTES)
    throw new OperatingFault(`${path} is over 1 MiB, too large for a settings file.`);
  return buffer.subarray(0, length);
}

/** A line that is not UTF-8 is read as Kafka reads every line, as ISO 8859-1. */
function decodeLines(bytes: Buffer, source: string): { text: string; isLatin1: boolean }[] {
  const decoded = decodeByBom(withImpliedBom(bytes), source);
  if (decoded.includes(0)) throw new OperatingFault(`${source} is not a text file. Save it as UTF-8.`);
  const length = decoded.at(-1) === DOS_END_OF_FILE ? decoded.length - 1 : decoded.length;
  return decoded
    .toString("latin1", 0, length)
    .split(/\r\n|\r|\n/)
    .map((text) => {
      const line = Buffer.from(text, "latin1");
      return isUtf8(line) ? { text: line.toString("utf8"), isLatin1: false } : { text, isLatin1: true };
    });
}

/** MILLRACE_LOG_DIRS is log.dirs. Two underscores stand for one, and three for a hyphen. */
export function environmentEntries(environment: Environment): SettingEntry[] {
  return Object.entries(environment).flatMap(([variable, value]) => {
    if (!variable.startsWith(ENVIRONMENT_PREFIX) || value === undefined) return [];
    if (isServiceLink(variable, value) || COMMAND_VARIABLE.test(variable)) return [];
    const words = variable.slice(ENVIRONMENT_PREFIX.length).toLowerCase();
    const name = words.replace(/_{1,3}/g, (run) => "._-".charAt(run.length - 1));
    return [{ name, value, origin: variable }];
  });
}

/** Kubernetes sets these in every pod for each Service whose name starts with "millrace". */
function isServiceLink(variable: string, value: string): boolean {
  if (/_SERVICE_(HOST|PORT)(_|$)|_PORT_\d+_(TCP|UDP|SCTP)(_|$)/.test(variable)) return true;
  return variable.endsWith("_PORT") && /^(tcp|udp|sctp):\/\//.test(value);
}

export function flagEntries(pairs: readonly string[]): SettingEntry[] {
  return pairs.map((pair) => {
    const equals = pair.indexOf("=");
    // The text is not repeated, since it may be a secret.
    if (equals < 1) throw new OperatingFault("--set takes name=value, such as --set num.partitions=3.");
    return { name: pair.slice(0, equals).trim(), value: pair.slice(equals + 1), origin: "--set" };
  });
}
