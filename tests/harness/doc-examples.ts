import { readFileSync } from "node:fs";
import { releasePath } from "@millrace/runtime";

export interface Example {
  /** The heading that it stands under. */
  readonly section: string;
  code(): string;
  /** What its "prints:" comments promise. */
  readonly output: string;
}

/** The code blocks of a page in one language, with the default gateway replaced by a test's own. */
export function examplesOf(page: string, language: string, gateway: () => string): Example[] {
  const text = readFileSync(releasePath("docs", page), "utf8");
  return [...text.matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter(([, found]) => found === language)
    .map(({ 2: code = "", index }) => ({
      section:
        text
          .slice(0, index)
          .match(/(?<=^## ).*/gm)
          ?.at(-1) ?? "",
      code: () => code.replaceAll("localhost:50051", gateway()),
      output: [...code.matchAll(/ prints: (.*)/g)].map(([, line]) => `${line}\n`).join(""),
    }));
}
