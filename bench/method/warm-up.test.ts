import { expect, test } from "vitest";
import { repeatUntilCompiled } from "./warm-up.ts";

/** Each round takes one CPU second, of which the compilers take the next of these shares. */
async function repeat(shares, hasTime) {
  const times = { totalSeconds: 0, compilerSeconds: 0 };
  const run = async () => {
    times.compilerSeconds += shares[times.totalSeconds++];
  };
  const share = await repeatUntilCompiled({ runs: 2, run, cpuTimes: () => ({ ...times }), hasTime });
  return { share, rounds: times.totalSeconds };
}

test("rounds in which the compilers were busy are replaced by later ones", async () => {
  expect(await repeat([0, 0.5, 0, 0.0625, 0], () => true)).toEqual({ share: 0.03125, rounds: 4 });
});

test("with no time left, the first rounds count and their share is told", async () => {
  expect(await repeat([0, 0.5, 0, 0], () => false)).toEqual({ share: 0.25, rounds: 2 });
});
