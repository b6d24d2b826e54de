/** The 64-bit fields whose values users choose, by message. */
type ExactFields = Readonly<Record<string, string>>;

/** In a request these may be bigints. */
export const EXACT_IN_REQUESTS: ExactFields = {
  Position: "timestampMs",
  ProduceRecord: "timestampMs",
};

/** In a response these stay numbers. Where that rounds one, a bigint comes beside it. */
export const EXACT_IN_RESPONSES: ExactFields = {
  Change: "oldOffset",
  GroupPartition: "committedOffset",
  ProduceResult: "timestampMs",
  Record: "timestampMs",
};

export function exactNameOf(name: string): string {
  return `exact${name.charAt(0).toUpperCase()}${name.slice(1)}`;
}
