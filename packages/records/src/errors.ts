/** The bytes are not what their format requires. */
export class CorruptRecordsError extends Error {
  override readonly name = "CorruptRecordsError";
}

/** Compressed data expands past the limit that the caller gave. */
export class DecompressionLimitError extends Error {
  override readonly name = "DecompressionLimitError";

  constructor(maxBytes: number) {
    super(`The records take more than ${maxBytes} bytes once decompressed. Send smaller batches.`);
  }
}
