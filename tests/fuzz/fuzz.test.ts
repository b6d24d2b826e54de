import { expect, it } from "vitest";
import { TestRandom } from "../harness/test-random.ts";
import { TARGETS } from "./targets/index.ts";

it.each(Object.keys(TARGETS))("a round of fuzzing %s finds nothing", async (name) => {
  let inputs = 0;
  await TARGETS[name](new TestRandom(1), () => inputs++);
  expect(inputs).toBeGreaterThanOrEqual(200);
});
