export interface Codec {
  compress(input: Buffer, level: number | undefined): Buffer;
  /**
   * Allocates in proportion to `maxBytes` at most, whatever size the input claims. With `transient`,
   * the result may lie in memory that the next call to any codec overwrites.
   */
  decompress(input: Buffer, maxBytes: number, transient: boolean): Buffer;
}
