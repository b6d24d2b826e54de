import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { releasePath } from "@millrace/runtime";
import { expect, it } from "vitest";

const root = releasePath(".");

/** A workspace may import only from the rows above its own, as docs/internals/architecture.md says. */
const LAYERS = [
  ["runtime", "protocol"],
  ["records", "metadata", "client", "console"],
  ["storage", "zookeeper", "security"],
  ["rpc"],
  ["membership"],
  ["broker", "controller", "group-coordinator", "gateway"],
  ["cli"],
];
const layerOf = (name) => LAYERS.findIndex((names) => names.includes(name));

const workspaces = ["packages", "services"].flatMap((group) =>
  readdirSync(join(root, group)).map((name) => [name, join(root, group, name)]),
);

function importsIn(folder) {
  return readdirSync(join(folder, "src"), { recursive: true })
    .filter((file) => /\.tsx?$/.test(file) && !file.includes("generated"))
    .map((file) => join(folder, "src", file))
    .flatMap((file) =>
      [...readFileSync(file, "utf8").matchAll(/(?:from |import\(|import )"([^"]+)"/g)].map(([, target]) => ({
        file,
        target,
      })),
    );
}

it.each(workspaces)("imports run one way in %s", (name, folder) => {
  const imports = importsIn(folder);
  const isWrong = ({ file, target }) => {
    if (target.startsWith("."))
      return /^\.\..*\.tsx?$/.test(relative(folder, resolve(dirname(file), target)));
    const other = /^@millrace\/([^/]+)/.exec(target)?.[1];
    return (
      other !== undefined && other !== name && (layerOf(other) === -1 || layerOf(other) >= layerOf(name))
    );
  };
  expect(layerOf(name)).not.toBe(-1);
  expect(imports).not.toEqual([]);
  expect(imports.filter(isWrong).map(({ file, target }) => `${relative(root, file)}: ${target}`)).toEqual([]);
});
