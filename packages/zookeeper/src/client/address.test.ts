import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";

test("zookeeper.connect takes Kafka's forms, and refuses the rest by name", () => {
  const parse = (text) => parseSettings({ "zookeeper.connect": text })["zookeeper.connect"];
  expect(parse("a:1, b ,[::1]:2/x/y/")).toBe("a:1,b,[::1]:2/x/y");
  expect(parse("a:1/")).toBe("a:1");
  for (const text of ["/x", "a:0", "a:70000", "a:b", "a:1//x", "a:1/..", "http://a"]) {
    expect(() => parse(text), text).toThrow("zookeeper.connect");
  }
});
