import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readSchemaFile, referenceOf } from "./schema-file.ts";
import { hunksOf } from "./unified-diff.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-schema-files-"));
afterAll(() => rmSync(folder, { recursive: true }));

function read(name: string, content: string | Buffer, type?: string) {
  writeFileSync(join(folder, name), content);
  return readSchemaFile(join(folder, name), { type });
}

const TEXT = '{"type": "string", "doc": "café"}';

test("a schema's file is read whatever its byte-order mark, and its name gives the format", async () => {
  expect(await read("a.AVSC", `\ufeff${TEXT}`)).toEqual({ type: "AVRO", text: TEXT, references: [] });
  expect(await read("a.schema.json", Buffer.from(`\ufeff${TEXT}`, "utf16le"))).toMatchObject({
    type: "JSON",
    text: TEXT,
  });
  await expect(read("a.json", TEXT)).rejects.toThrow("--type");
  expect((await read("a.json", TEXT, "AVRO")).type).toBe("AVRO");
});

test.each(["latin1", "utf16le"] as const)(
  "a file in unmarked %s is refused, not misread",
  async (encoding) => {
    await expect(read("b.avsc", Buffer.from(TEXT, encoding))).rejects.toThrow("is not UTF-8");
  },
);

test("a reference's name and subject may hold colons", () => {
  expect(referenceOf("https://shop/money.json?a=b=:.prod:money:12")).toEqual({
    name: "https://shop/money.json?a=b",
    subject: ":.prod:money",
    version: 12,
  });
  expect(() => referenceOf("money=money")).toThrow("name=subject:version");
});

test("changes that are far apart make hunks of their own", () => {
  const kept = Array.from({ length: 7 }, (_, at) => ({ text: `${at}`, fromLine: at + 2, toLine: at + 1 }));
  const lines = [{ text: "old", fromLine: 1, toLine: 0 }, ...kept, { text: "new", fromLine: 0, toLine: 8 }];
  expect(hunksOf(lines).join("|")).toBe("@@ -1,4 +1,3 @@|-old| 0| 1| 2|@@ -6,3 +5,4 @@| 4| 5| 6|+new");
  expect(hunksOf(kept)).toEqual([]);
});
