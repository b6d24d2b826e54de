/** Kafka's text checkpoints: a version, a count, and that many lines of fields. */

const VERSION = 0;

export function encodeCheckpoint(lines: readonly string[]): Buffer {
  return Buffer.from(`${[VERSION, lines.length, ...lines].join("\n")}\n`);
}

/** Each line's groups. Undefined for a file that is missing or damaged. */
export function decodeCheckpoint(bytes: Buffer | undefined, line: RegExp): string[][] | undefined {
  if (bytes === undefined) return undefined;
  const [version, count, ...lines] = bytes.toString().split(/\r?\n/);
  if (version !== String(VERSION) || lines.pop() !== "" || count !== String(lines.length)) return undefined;
  const rows = lines.map((text) => line.exec(text)?.slice(1));
  return rows.every((row) => row !== undefined) ? rows : undefined;
}
