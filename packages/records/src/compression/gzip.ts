import type { Codec } from "./codec.ts";

export function loadGzip(): Codec {
  const zlib = process.getBuiltinModule("node:zlib");
  return {
    compress: (input, level) => zlib.gzipSync(input, { level }),
    decompress(input, maxBytes) {
      if (input.length === 0) throw new Error("it is empty");
      return zlib.gunzipSync(input, { maxOutputLength: maxBytes });
    },
  };
}
