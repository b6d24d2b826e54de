import { posix } from "node:path";
import { alg, Graph } from "@dagrejs/graphlib";
import type { Import } from "./source-imports.ts";

type Edge = readonly [from: string, to: string];

/** An entry point stands above every folder of its package, wherever its file lies. */
const ENTRY_POINT = /\/(src\/(index|testing)|main)\.tsx?$/;

/** The files or folders at which two paths part, each standing for all that is below it. */
function betweenSiblings([from, to]: Edge): Edge {
  const [fromParts, toParts] = [from.split("/"), to.split("/")];
  const length = fromParts.findIndex((part, index) => part !== toParts[index]) + 1;
  return [fromParts.slice(0, length).join("/"), toParts.slice(0, length).join("/")];
}

function betweenFolders([from, to]: Edge): Edge {
  return [posix.dirname(from), posix.dirname(to)];
}

function circlesOf(edges: readonly Edge[]): string[][] {
  const graph = new Graph();
  for (const [from, to] of edges) if (from !== to) graph.setEdge(from, to);
  return alg.findCycles(graph).map((members) => members.toSorted());
}

/** Each set of files or folders that import each other. Tests may import anything, so they are left out. */
export function findCircles(imports: readonly Import[]): string[][] {
  const edges = imports
    .filter(({ file, target }) => target.startsWith(".") && !file.endsWith(".test.ts"))
    .map(({ file, target }): Edge => [file, posix.join(posix.dirname(file), target)]);
  const circles = [
    edges,
    edges.map(betweenSiblings),
    edges.filter(([from]) => !ENTRY_POINT.test(from)).map(betweenFolders),
  ].flatMap(circlesOf);
  return [...new Map(circles.map((members) => [members.join(), members])).values()];
}
