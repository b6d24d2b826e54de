import { basename, dirname, join, relative } from "node:path";
import { expect, it } from "vitest";
import { importsIn, WORKSPACES } from "./source-imports.ts";

/** A workspace may import only from the rows above its own, as docs/internals/architecture.md says. */
const LAYERS = [
  ["runtime", "protocol", "schemas"],
  ["records", "metadata", "client", "console"],
  ["storage", "security"],
  ["zookeeper"],
  ["rpc", "remote"],
  ["membership"],
  ["broker", "controller", "group-coordinator", "gateway"],
  ["cli"],
];
const layerOf = (name) => LAYERS.findIndex((names) => names.includes(name));

it.each(WORKSPACES)("imports run one way in %s", (folder) => {
  const name = basename(folder);
  const imports = importsIn(`${folder}/src`);
  const isWrong = ({ file, target }) => {
    if (target.startsWith(".")) return /^\.\..*\.tsx?$/.test(relative(folder, join(dirname(file), target)));
    const other = /^@millrace\/([^/]+)/.exec(target)?.[1];
    return (
      other !== undefined && other !== name && (layerOf(other) === -1 || layerOf(other) >= layerOf(name))
    );
  };
  expect(layerOf(name)).not.toBe(-1);
  expect(imports).not.toEqual([]);
  expect(imports.filter(isWrong).map(({ file, target }) => `${file}: ${target}`)).toEqual([]);
});
