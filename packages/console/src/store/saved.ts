import { Store } from "./store.ts";

/** A text that outlasts a reload, unless the browser forbids storage. Empty means unset. */
export function savedText(area: "localStorage" | "sessionStorage", key: string): Store<string> {
  try {
    const storage = window[area];
    const store = new Store(storage.getItem(key) ?? "");
    store.subscribe((text) => (text === "" ? storage.removeItem(key) : storage.setItem(key, text)));
    return store;
  } catch {
    return new Store("");
  }
}
