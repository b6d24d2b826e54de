import type { TestRandom } from "../../harness/test-random.ts";

/** One round of inputs, all drawn from the random. It throws on a fault, and reports each input before trying it. */
export type Target = (random: TestRandom, trying: (describe: () => string) => void) => Promise<void> | void;
