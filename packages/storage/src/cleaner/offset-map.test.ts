import { expect, test } from "vitest";
import { OffsetMap, seededHash } from "./offset-map.ts";

const put = (map, key, offset) => map.put(Buffer.from(key), 0, key.length, offset);
const get = (map, key) => map.get(Buffer.from(key), 0, key.length);

test("keys with the same hash stay apart", () => {
  const map = new OffsetMap(1 << 16, 100, () => 42);
  const keys = ["", ...Array.from({ length: 200 }, (_, index) => `key${index}`)];
  for (const [index, key] of keys.entries()) put(map, key, 100 + index);
  put(map, "key7", 999);
  expect(keys.map((key) => get(map, key))).toEqual(
    keys.map((key, index) => (key === "key7" ? 999 : 100 + index)),
  );
  expect(get(map, "absent")).toBe(-1);
});

test("a full map stays within its bytes, refuses new keys, and still updates known ones", () => {
  const map = new OffsetMap(10_000, 0, seededHash(1));
  let count = 0;
  while (put(map, `key${count}`, count)) count++;
  expect(count).toBeGreaterThan(150);
  expect(map.sizeBytes).toBeLessThanOrEqual(10_000);
  expect([put(map, "key0", 5000), get(map, "key0"), get(map, `key${count}`)]).toEqual([true, 5000, -1]);
});

test("a first key that is larger than the map is taken all the same", () => {
  expect(put(new OffsetMap(1, 0, seededHash(1)), "k".repeat(100), 0)).toBe(true);
});
