/** One write at an expected offset, of one record whose value no other has, and what its writer was told. */
export interface ConditionalWrite {
  readonly value: string;
  readonly expectedOffset: number;
  readonly outcome: "written" | "conflict" | "failed" | "unknown";
  /** With a conflict. */
  readonly endOffset?: number | undefined;
}

/** `stored` has the partition's values by offset. Its writers expect only ends that they were told of. */
export function conditionalViolations(
  writes: readonly ConditionalWrite[],
  stored: readonly string[],
): string[] {
  const byValue = new Map(writes.map((write) => [write.value, write]));
  const ofRecords = stored.flatMap((value, offset) => {
    const write = byValue.get(value);
    if (write?.expectedOffset !== offset) return `misplaced conditional write: ${value} is at ${offset}`;
    const mayBeStored = write.outcome === "written" || write.outcome === "unknown";
    return mayBeStored
      ? []
      : `refused conditional write: ${value} is stored after the outcome "${write.outcome}"`;
  });
  const ofWrites = writes.flatMap(({ value, expectedOffset, outcome, endOffset = -1 }) => {
    if (outcome === "written" && stored[expectedOffset] !== value)
      return `lost conditional write: ${value} is not at ${expectedOffset}`;
    if (outcome === "conflict" && (endOffset <= expectedOffset || endOffset > stored.length))
      return `false conflict: ${value} expected ${expectedOffset}, and was told of the end ${endOffset}`;
    return [];
  });
  return [...ofRecords, ...ofWrites];
}
