import type { TestRandom } from "../harness/test-random.ts";

/** Lengths, counts and varints at their edges. */
const EDGES = [
  "00",
  "01",
  "7f",
  "80",
  "ff",
  "7fff",
  "8000",
  "ffff",
  "7fffffff",
  "80000000",
  "ffffffff",
  "ffffffff07",
  "ffffffffffffffffff01",
].map((hex) => Buffer.from(hex, "hex"));

function mutateOnce(random: TestRandom, input: Buffer, words: readonly Buffer[]): Buffer {
  const at = random.between(0, input.length);
  const replace = (count: number, ...parts: Buffer[]): Buffer =>
    Buffer.concat([input.subarray(0, at), ...parts, input.subarray(at + count)]);
  const piece = (): Buffer =>
    input.subarray(random.between(0, input.length)).subarray(0, random.between(1, 40));
  const edge = random.pick(EDGES);
  return random.pick<() => Buffer>([
    () => replace(1, Buffer.of((input[at] ?? 0) ^ (1 << random.between(0, 7)))),
    () => replace(1, Buffer.of((input[at] ?? 0) + random.pick([-1, 1]))),
    () => replace(edge.length, edge),
    () => replace(random.between(0, 8), random.pick(words.length > 0 ? words : EDGES)),
    () => replace(random.between(1, 16)),
    () => replace(random.between(0, 4), random.bytes(random.between(1, 8))),
    () => replace(0, piece()),
    () => replace(0, ...Array<Buffer>(random.chance(0.1) ? random.between(100, 2000) : 2).fill(piece())),
    () => input.subarray(0, at),
  ])();
}

/** A few small changes, so that most of the input's structure survives. */
export function mutate(random: TestRandom, input: Buffer, words: readonly Buffer[] = []): Buffer {
  let output = input;
  for (let count = random.pick([1, 1, 1, 2, 3, 6]); count > 0; count--)
    output = mutateOnce(random, output, words);
  return output;
}
