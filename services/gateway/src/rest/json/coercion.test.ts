import { Type } from "typebox";
import { expect, test } from "vitest";
import { checkerOf, Int32, List, Maybe, Strict, Text } from "./json-schemas.ts";

const check = checkerOf(
  Strict({
    count: Maybe(Int32),
    flag: Maybe(Type.Boolean()),
    kind: Maybe(Type.Enum(["JSON", "BINARY"])),
    texts: Maybe(List(Text)),
    time: Maybe(Type.Union([Text, Int32])),
    data: Type.Optional(Type.Unknown()),
  }),
  "body",
);

test("numbers, booleans and names are taken in the forms that Confluent's proxy takes", () => {
  expect(check({ count: "3", flag: "FALSE", kind: "json", texts: [5000, 0.5, true] })).toEqual({
    count: 3,
    flag: false,
    kind: "JSON",
    texts: ["5000", "0.5", "true"],
  });
});

test("a value that fits its schema stays as it is while others are converted", () => {
  for (const time of [7, "7"])
    expect(check({ count: "1", flag: null, time, data: { count: "1" } })).toEqual({
      count: 1,
      flag: null,
      time,
      data: { count: "1" },
    });
});

test.each([
  [{ count: "3.5" }, "count"],
  [{ count: "" }, "count"],
  [{ count: "-1" }, "count"],
  [{ flag: "yes" }, "flag"],
  [{ kind: "avro" }, "kind"],
  [{ texts: [2 ** 63] }, "texts[0]"],
  [{ texts: [{}] }, "texts[0]"],
  [JSON.parse('{"__proto__":{"count":1}}'), "__proto__"],
])("%j is refused for its field %s", (value, field) => {
  expect(() => check(value)).toThrow(`${field}: `);
});
