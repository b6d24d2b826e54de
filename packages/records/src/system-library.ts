import { createRequire } from "node:module";
import type Koffi from "koffi";

export type Library = ReturnType<typeof Koffi.load>;

/** One of Linux's shared libraries, or undefined where it cannot be had. Null names Node's own executable. */
export function openSystemLibrary(name: string | null): Library | undefined {
  if (process.platform !== "linux") return undefined;
  try {
    const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
    return koffi.load(name);
  } catch {
    return undefined;
  }
}

export function hasSymbol(library: Library, name: string): boolean {
  try {
    library.symbol(name);
    return true;
  } catch {
    return false;
  }
}
