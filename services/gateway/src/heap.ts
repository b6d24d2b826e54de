import { getHeapStatistics, setFlagsFromString } from "node:v8";

const HEADROOM_BYTES = 40 * 1024 * 1024;
const [MIN_PERCENT, MAX_PERCENT] = [40, 300];
const INTERVAL_MS = 1000;

/**
 * V8 lets a heap grow to four times what is live, and a burst of joining subscribers fills that with garbage.
 * A small fixed share is no answer: buffers count as growth, so a small heap that carries records would be
 * collected all the time. This keeps the room about the same in bytes. It acts on the whole process.
 */
export function limitGarbage(): void {
  setInterval(() => {
    const percent = Math.round((100 * HEADROOM_BYTES) / getHeapStatistics().used_heap_size);
    setFlagsFromString(`--heap-growing-percent=${Math.min(Math.max(percent, MIN_PERCENT), MAX_PERCENT)}`);
  }, INTERVAL_MS).unref();
}
