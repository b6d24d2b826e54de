import { expect, it } from "vitest";
import { MAX_INT } from "./catalogue/kinds.ts";
import { parseSettings } from "./settings.ts";

const idOf = (name) => parseSettings({ "node.name": name })["broker.id"];

it("each name gives its own id, the same at every start, and above those given by hand", () => {
  const ids = Array.from({ length: 200 }, (_, pod) => idOf(`coordinator-7d9f8b6c5-${pod}`));
  expect(new Set(ids).size).toBe(200);
  expect(Math.min(...ids)).toBeGreaterThanOrEqual(2 ** 30);
  expect(Math.max(...ids)).toBeLessThanOrEqual(MAX_INT);
  expect(idOf("coordinator-7d9f8b6c5-0")).toBe(ids[0]);
});

it("an id that is given wins over the name", () => {
  expect(parseSettings({ "node.name": "gateway-x", "broker.id": 1 })["broker.id"]).toBe(1);
  expect(parseSettings({ "node.name": "gateway-x", "node.id": 7 })["broker.id"]).toBe(7);
});
