import { expect, test } from "vitest";
import { count, localTime } from "../text/format.ts";
import { rowOf } from "../views/records/row.ts";
import { exactOf, parseResponse } from "./exact-numbers.ts";

test("a time in nanoseconds and a large committed offset are shown with every digit", () => {
  const record = parseResponse('{"partition":0,"offset":1,"timestampMs":1700000000123456789,"headers":[]}');
  expect(localTime(rowOf(record).timestampMs)).toBe("1700000000123456789");
  const [large, small, none] = parseResponse(
    '[{"committedOffset":9223372036854775807},{"committedOffset":7},{}]',
  );
  expect([large, small, none].map((each) => count(exactOf(each, "committedOffset")))).toEqual([
    "9,223,372,036,854,775,807",
    "7",
    "–",
  ]);
});

test("text that looks like such a field stays as it is", () => {
  const answer = { name: '{"timestampMs":1700000000123456789}' };
  expect(parseResponse(JSON.stringify(answer))).toEqual(answer);
});
