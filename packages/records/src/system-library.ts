import { createRequire } from "node:module";
import type Koffi from "koffi";

/** One of Linux's shared libraries, or undefined where it cannot be had. */
export function openSystemLibrary(name: string): ReturnType<typeof Koffi.load> | undefined {
  if (process.platform !== "linux") return undefined;
  try {
    const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
    return koffi.load(name);
  } catch {
    return undefined;
  }
}
