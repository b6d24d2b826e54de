import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { releasePath } from "@millrace/runtime";
import Slugger from "github-slugger";
import { lexer, walkTokens } from "marked";
import { expect, it } from "vitest";
import { filesIn } from "./repository-files.ts";

const root = releasePath(".");
const pagesIn = (folder) => filesIn(folder, /\.md$/);

function tokensOf(page, ...types) {
  const found = [];
  walkTokens(lexer(readFileSync(page, "utf8")), (token) => {
    if (types.includes(token.type)) found.push(token);
  });
  return found;
}

function anchorsOf(page) {
  const slugger = new Slugger();
  return tokensOf(page, "heading").map(({ text }) => slugger.slug(text));
}

/** The links and images of a page that point into the repository. */
function linksOf(page) {
  return tokensOf(page, "link", "image")
    .filter(({ href }) => !/^[a-z]+:/.test(href))
    .map(({ href }) => {
      const [path, anchor] = href.split("#");
      return { page, href, file: path === "" ? page : resolve(dirname(page), path), anchor };
    });
}

it("every link and anchor in the Markdown files resolves", () => {
  const links = pagesIn(root).flatMap(linksOf);
  const broken = links.filter(
    ({ file, anchor }) => !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor)),
  );
  expect(links).not.toEqual([]);
  expect(broken.map(({ page, href }) => `${relative(root, page)}: ${href}`)).toEqual([]);
});

it("the manual's index lists every page", () => {
  const index = join(root, "docs/README.md");
  const listed = [index, ...linksOf(index).map(({ file }) => file)];
  expect(pagesIn(join(root, "docs")).filter((page) => !listed.includes(page))).toEqual([]);
});
