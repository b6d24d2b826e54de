import { getHeapStatistics, setFlagsFromString } from "node:v8";

const [MIN_PERCENT, MAX_PERCENT] = [40, 300];
const INTERVAL_MS = 1000;

/**
 * Keeps the room that the heap has until its next full collection at about so many bytes. V8 sizes it as a
 * share of what is live. For a large heap that is much garbage. For a small one that carries records it is too
 * little: buffers count as growth, so it would be collected all the time. This acts on the whole process.
 */
export function keepHeapRoom(roomBytes: number): void {
  setInterval(() => {
    const percent = Math.round((100 * roomBytes) / getHeapStatistics().used_heap_size);
    setFlagsFromString(`--heap-growing-percent=${Math.min(Math.max(percent, MIN_PERCENT), MAX_PERCENT)}`);
  }, INTERVAL_MS).unref();
}
