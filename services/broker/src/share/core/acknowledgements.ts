export const AcknowledgeType = { GAP: 0, ACCEPT: 1, RELEASE: 2, REJECT: 3, RENEW: 4 } as const;

export interface AcknowledgementBatch {
  readonly firstOffset: number;
  readonly lastOffset: number;
  /** One for the whole range, or one for each offset. */
  readonly acknowledgeTypes: readonly number[];
}

/** Why one partition's acknowledgements make no sense, if they do not. */
export function acknowledgementsProblem(
  batches: readonly AcknowledgementBatch[],
  isRenewAck: boolean,
): string | undefined {
  const highestType = isRenewAck ? AcknowledgeType.RENEW : AcknowledgeType.REJECT;
  let previousOffset = -1;
  for (const { firstOffset, lastOffset, acknowledgeTypes: types } of batches) {
    if (firstOffset <= previousOffset || lastOffset < firstOffset)
      return "The ranges of offsets must rise, and must not overlap.";
    if (types.length !== 1 && types.length !== lastOffset - firstOffset + 1)
      return "A range needs one type, or one for each of its offsets.";
    if (types.some((type) => type < AcknowledgeType.GAP || type > highestType))
      return "A type must be from 0 to 3, or 4 in a request that sets IsRenewAck.";
    previousOffset = lastOffset;
  }
  return undefined;
}
