import { readdirSync } from "node:fs";
import { join } from "node:path";

const NOT_CHECKED_IN = /^(\..*|node_modules|dist|data|generated)$/;

/** The files under a folder whose paths match, without what is installed, built or stored there. */
export function filesIn(folder: string, pattern: RegExp): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !NOT_CHECKED_IN.test(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(path, pattern) : [path];
    })
    .filter((path) => pattern.test(path));
}
