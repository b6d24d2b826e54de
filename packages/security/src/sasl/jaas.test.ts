import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { jaasOptions } from "./jaas.ts";

const read = (text) => Object.fromEntries(jaasOptions(parseSettings({ "sasl.jaas.config": text })));

test.each([
  'a.Module required user_a="1"user_b="2";',
  "a.Module required user_a='1'user_b = 2 ;",
  'a.Module REQUIRED /* user_c="3"; */ user_a="1" // user_d="4"\n user_b="2"; // The end',
  '/* Users */ a.Module required "user_a"="1" user_b="2";',
])("%s has two users", (text) => {
  expect(read(text)).toEqual({ user_a: "1", user_b: "2" });
});

test("a quoted value has Java's escapes, and may hold what looks like a comment", () => {
  expect(read(String.raw`M required a="\t\"\\\101\q" b="http://x/*y*/;" c=/etc/keytab;`)).toEqual({
    a: '\t"\\Aq',
    b: "http://x/*y*/;",
    c: "/etc/keytab",
  });
});

test.each([
  'M required a="hunter2"',
  'M required a="hunter2;',
  'M a="hunter2";',
  "M required a=1; N required b=2;",
])("%s is refused, and not repeated", (text) => {
  expect(() => read(text)).toThrow(/^sasl.jaas.config: (?!.*hunter2)/);
});
