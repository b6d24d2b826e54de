export const DELIVER_AT_HEADER = "millrace-deliver-at";

const MAX_BYTES = 40;
const MILLISECONDS = /^\d{1,16}$/;
const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)$/i;

/** The time in a `millrace-deliver-at` header, in milliseconds since 1970. Undefined if it holds none. */
export function parseDeliverAt(value: Buffer | null): number | undefined {
  if (value === null || value.length > MAX_BYTES) return undefined;
  const text = value.toString("latin1");
  if (MILLISECONDS.test(text)) return Number(text);
  const match = ISO_8601.exec(text);
  if (match === null) return undefined;
  const [, date = "", hour, minute, second = 0, fraction = "", sign, zoneHour = 0, zoneMinute = 0] = match;
  const dayMs = Date.parse(`${date}T00:00:00Z`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(dayMs) || !new Date(dayMs).toISOString().startsWith(date)) return undefined;
  const zoneMinutes = (sign === "-" ? -1 : 1) * (60 * Number(zoneHour) + Number(zoneMinute));
  const minutes = 60 * Number(hour) + Number(minute) - zoneMinutes;
  // Rounded up, so that a record is never early.
  const fractionMs = Math.ceil(Number(fraction.padEnd(9, "0")) / 1e6);
  return dayMs + 1000 * (60 * minutes + Number(second)) + fractionMs;
}
