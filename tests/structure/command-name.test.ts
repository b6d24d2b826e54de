import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { releasePath } from "@millrace/runtime";
import { expect, it } from "vitest";
import { filesIn } from "./repository-files.ts";

const root = releasePath(".");

/** Millrace is on no registry, so a package manager that is given its name would fetch somebody else's code. */
const FETCHES_BY_NAME =
  /\b(npx|pnpx|bunx|(npm|pnpm|yarn|bun) (exec|x|dlx|install|i|add))( -\S+)* millrace(?![\w.-])/;
const RUNS_BY_PATH = /bin\/millrace\.js +[a-z-]+/;
const isAnotherForm = (line) => FETCHES_BY_NAME.test(line) || RUNS_BY_PATH.test(line);

it.each([
  ["npx millrace dev", true],
  ["npx --yes millrace@latest dev", true],
  ["npm install -g millrace", true],
  ["node bin/millrace.js produce", true],
  ["millrace produce", false],
  ["npm install millrace-0.1.0.tgz", false],
  ['millrace() { node bin/millrace.js "$@"; }', false],
])("%s is another form of the command: %s", (line, expected) => {
  expect(isAnotherForm(line)).toBe(expected);
});

it("the manual, the help texts, the messages and the console all write the command as millrace", () => {
  const files = filesIn(root, /(?<!\.test)\.(md|tsx?|js|html|ya?ml|sh|proto)$/);
  const found = files.flatMap((file) =>
    readFileSync(file, "utf8")
      .split("\n")
      .filter(isAnotherForm)
      .map((line) => `${relative(root, file)}: ${line.trim()}`),
  );
  expect(files).toContain(releasePath("README.md"));
  expect(found).toEqual([]);
});
