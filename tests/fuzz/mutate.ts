import type { Dice } from "../simulation/world/dice.ts";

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

function mutateOnce(dice: Dice, input: Buffer, words: readonly Buffer[]): Buffer {
  const at = dice.between(0, input.length);
  const replace = (count: number, ...parts: Buffer[]): Buffer =>
    Buffer.concat([input.subarray(0, at), ...parts, input.subarray(at + count)]);
  const piece = (): Buffer => input.subarray(dice.between(0, input.length)).subarray(0, dice.between(1, 40));
  const edge = dice.pick(EDGES);
  return dice.pick<() => Buffer>([
    () => replace(1, Buffer.of((input[at] ?? 0) ^ (1 << dice.between(0, 7)))),
    () => replace(1, Buffer.of((input[at] ?? 0) + dice.pick([-1, 1]))),
    () => replace(edge.length, edge),
    () => replace(dice.between(0, 8), dice.pick(words.length > 0 ? words : EDGES)),
    () => replace(dice.between(1, 16)),
    () => replace(dice.between(0, 4), dice.bytes(dice.between(1, 8))),
    () => replace(0, piece()),
    () => replace(0, ...Array<Buffer>(dice.chance(0.1) ? dice.between(100, 2000) : 2).fill(piece())),
    () => input.subarray(0, at),
  ])();
}

/** A few small changes, so that most of the input's structure survives. */
export function mutate(dice: Dice, input: Buffer, words: readonly Buffer[] = []): Buffer {
  let output = input;
  for (let count = dice.pick([1, 1, 1, 2, 3, 6]); count > 0; count--)
    output = mutateOnce(dice, output, words);
  return output;
}
