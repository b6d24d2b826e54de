import { expect, test } from "vitest";
import { MemoryFile } from "./memory-file.ts";

test("a slow sync that ends after a later one takes nothing back", () => {
  const file = new MemoryFile();
  file.write(Buffer.from("ab"), 0);
  const sizeAtSlowSync = file.size;
  file.write(Buffer.from("cd"), 2);
  file.sync();
  file.sync(sizeAtSlowSync);
  file.write(Buffer.from("ef"), 4);
  file.crash({ fraction: () => 0 });
  expect(String(file.contents)).toBe("abcd");
});
