import { expect, it } from "vitest";
import { findCircles } from "./circles.ts";
import { importsIn, WORKSPACES } from "./source-imports.ts";

const imports = (...pairs) =>
  pairs.map((pair) => pair.split(" -> ")).map(([file, target]) => ({ file, target }));

it.each([...WORKSPACES, "tests", "bench"])(
  "no files or folders of %s import each other in a circle",
  (folder) => {
    const found = importsIn(folder);
    expect(found).not.toEqual([]);
    expect(findCircles(found)).toEqual([]);
  },
);

it("finds a circle of files", () => {
  expect(findCircles(imports("a.ts -> ./b.ts", "b.ts -> ./c.ts", "c.ts -> ./a.ts"))).toEqual([
    ["a.ts", "b.ts", "c.ts"],
  ]);
});

it("finds a circle of folders whose files form none", () => {
  expect(findCircles(imports("x/a.ts -> ../y/b.ts", "y/c.ts -> ../x/d.ts"))).toEqual([["x", "y"]]);
  expect(findCircles(imports("x/in/a.ts -> ../../y/b.ts", "y/c.ts -> ../x/d.ts"))).toEqual([["x", "y"]]);
  expect(findCircles(imports("x/a.ts -> ./in/b.ts", "x/in/c.ts -> ../d.ts"))).toEqual([["x", "x/in"]]);
});

it("lets an entry point import the folders that import its neighbours", () => {
  expect(findCircles(imports("p/src/index.ts -> ./x/a.ts", "p/src/x/a.ts -> ../b.ts"))).toEqual([]);
});
