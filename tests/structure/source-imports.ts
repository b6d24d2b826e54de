import { readdirSync, readFileSync } from "node:fs";
import { releasePath } from "@millrace/runtime";

export interface Import {
  /** From the repository's root. */
  readonly file: string;
  /** As it is written. */
  readonly target: string;
}

/** Matches imports of values and of types, re-exports, and imports at run time. */
const IMPORT = /(?:from |import\(|import )"([^"]+)"/g;
const NOT_SOURCE = new Set(["node_modules", "generated", "dist"]);

export const WORKSPACES: readonly string[] = ["packages", "services"].flatMap((group) =>
  readdirSync(releasePath(group)).map((name) => `${group}/${name}`),
);

export function importsIn(folder: string): Import[] {
  return readdirSync(releasePath(folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return NOT_SOURCE.has(entry.name) ? [] : importsIn(path);
    if (!/\.tsx?$/.test(path)) return [];
    const matches = [...readFileSync(releasePath(path), "utf8").matchAll(IMPORT)];
    return matches.map(([, target = ""]) => ({ file: path, target }));
  });
}
