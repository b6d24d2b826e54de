import { getHeapStatistics, setFlagsFromString } from "node:v8";

const [MIN_PERCENT, MAX_PERCENT] = [30, 300];
const INTERVAL_MS = 1000;

/**
 * Lets the heap grow by about `roomBytes` between full collections. V8's own allowance is a share of the live
 * heap, which lets a large heap pile up garbage. A small heap that handles records gets too little: buffers
 * count as growth, so it would be collected all the time. This affects the whole process.
 */
export function tuneHeapGrowth(roomBytes: number): void {
  // Otherwise Node 24's V8 collects in full after every 64 MiB of buffers, whatever the allowance.
  if (process.versions.v8.startsWith("13.6."))
    setFlagsFromString("--external-memory-accounted-in-global-limit");
  setInterval(() => {
    const percent = Math.round((100 * roomBytes) / getHeapStatistics().used_heap_size);
    setFlagsFromString(`--heap-growing-percent=${Math.min(Math.max(percent, MIN_PERCENT), MAX_PERCENT)}`);
  }, INTERVAL_MS).unref();
}
