import { BatchOrder } from "../segment/batch-order.ts";
import { BatchScanner } from "../segment/batch-scanner.ts";
import type { Segment } from "../segment/segment.ts";
import type { Throttle } from "./throttle.ts";

/** Blocks. Visits each checked batch of a closed segment until `visit` returns false, and says if it never did. */
export function walkSegment(
  segment: Segment,
  throttle: Throttle,
  visit: (bytes: Buffer, at: number) => boolean,
): Promise<boolean> {
  return segment.file.whilePinned(async (file) => {
    const order = new BatchOrder(segment.baseOffset, segment.endOffset);
    const scanner = new BatchScanner(file, 0, segment.size);
    while (scanner.next(order)) {
      if (!visit(scanner.bytes, scanner.at)) return false;
      if (throttle.count(scanner.size)) await throttle.pause();
    }
    return true;
  });
}
