export const UNKNOWN = "–";
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const TIME_UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
] as const;

export const count = (value: number | bigint | undefined): string =>
  value === undefined ? UNKNOWN : whole.format(value);
export const compact = (value: number): string => short.format(value);
export const plural = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function bytes(value: number | undefined): string {
  if (value === undefined || value < 0) return UNKNOWN;
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), BYTE_UNITS.length - 1);
  const scaled = value / 1024 ** power;
  return `${Number(scaled.toFixed(scaled < 100 ? 1 : 0))} ${BYTE_UNITS[power]}`;
}

export function duration(seconds: number | undefined): string {
  if (seconds === undefined) return UNKNOWN;
  const [unit, size] = TIME_UNITS.find(([, each]) => seconds >= each) ?? ["s", 1];
  const scaled = Math.max(seconds, 0) / size;
  return `${Number(scaled.toFixed(scaled < 10 ? 1 : 0))} ${unit}`;
}

export const since = (timeMs: number | undefined): string =>
  duration(timeMs === undefined ? undefined : (Date.now() - timeMs) / 1000);

/** In the browser's zone. A producer may set any number as a timestamp, so it need not be a date. */
export function localTime(exactTimeMs: number | bigint = -1): string {
  const timeMs = Number(exactTimeMs);
  const shifted = new Date(timeMs - new Date(timeMs).getTimezoneOffset() * 60_000);
  if (timeMs < 0) return UNKNOWN;
  return Number.isNaN(shifted.getTime())
    ? String(exactTimeMs)
    : shifted.toISOString().replace("T", " ").slice(0, -1);
}

/** OPERATION_ALTER_CONFIGS becomes "Alter configs". */
export function enumLabel(name: string, prefix: string): string {
  const words = name.slice(prefix.length + 1).replaceAll("_", " ");
  return words.slice(0, 1) + words.slice(1).toLowerCase();
}

/** Spells out the characters that are invisible or would reorder the text around them. */
export function visible(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069\ufeff]/gu, (char) =>
    char === "\r" ? "\\r" : `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export const includesText = (search: string, ...texts: readonly string[]): boolean =>
  texts.some((text) => text.toLowerCase().includes(search.trim().toLowerCase()));
