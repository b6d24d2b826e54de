export const MAX_STRING_BYTES = 0x7fff;

/**
 * Array elements and tagged fields in one message, all levels together. One byte on the wire can
 * become an object, so a frame's size alone does not bound the memory that decoding takes.
 */
export const MAX_REQUEST_ELEMENTS = 250_000;
/** For responses and stored records, which come from the cluster itself. */
export const MAX_ELEMENTS = 5_000_000;

/** An error message may quote a client's longest string, so it is cut to what always fits. */
export const MAX_MESSAGE_CHARS = 10_000;

/** Java's Long.MAX_VALUE and Long.MIN_VALUE, as they are decoded. Both encode back exactly. */
export const INT64_MAX = 2 ** 63;
export const INT64_MIN = -(2 ** 63);
