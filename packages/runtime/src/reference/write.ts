/** Brings the reference pages up to date with the catalogues. */
import { readFileSync, writeFileSync } from "node:fs";
import { releasePath } from "../release.ts";
import { referencePages, withGeneratedPart } from "./pages.ts";

for (const [page, generated] of referencePages()) {
  const path = releasePath(page);
  writeFileSync(path, withGeneratedPart(readFileSync(path, "utf8"), generated));
}
