import { quoted } from "@millrace/runtime";
import { StoreError } from "./store-error.ts";

const NAME = /^(?!\.\.?$)[!-.0-[\]-~]{1,255}$/;

export function isKey(text: string): boolean {
  return text.split("/").every((name) => NAME.test(name));
}

/** A key may come from a manifest, so a bad one is damage and not a broken invariant. */
export function checkKey(url: string, key: string): void {
  if (!isKey(key)) throw new StoreError("damaged", `${url}: ${quoted(key)} cannot be the key of an object.`);
}

export function checkPrefix(url: string, prefix: string): void {
  if (prefix !== "" && !(prefix.endsWith("/") && isKey(prefix.slice(0, -1))))
    throw new StoreError("damaged", `${url}: ${quoted(prefix)} cannot be a prefix.`);
}
