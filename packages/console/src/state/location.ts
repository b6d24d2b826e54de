import { Store, useStore } from "./store.ts";

/** Views live after the # of the address, since the REST API has /topics and /brokers. */
export interface Place {
  readonly path: readonly string[];
  readonly query: URLSearchParams;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function currentPlace(): Place {
  const [path = "", ...query] = location.hash.slice(1).split("?");
  return { path: path.split("/").filter(Boolean).map(decode), query: new URLSearchParams(query.join("?")) };
}

export const place = new Store(currentPlace());
addEventListener("hashchange", () => place.set(currentPlace()));

export function href(...path: readonly (string | number)[]): string {
  return `#/${path.map(encodeURIComponent).join("/")}`;
}

/** The present address with some parameters changed. An empty value removes one. */
export function hrefWith(changes: Readonly<Record<string, string>>): string {
  const query = new URLSearchParams(place.value.query);
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") query.delete(name);
    else query.set(name, value);
  }
  return href(...place.value.path) + (query.size > 0 ? `?${query}` : "");
}

export function go(address: string, how: "pushState" | "replaceState" = "pushState"): void {
  history[how](null, "", address);
  place.set(currentPlace());
}

/** A parameter of the address, whose changes leave no trail in the history. */
export function useParam(name: string): [string, (value: string) => void] {
  return [useStore(place).query.get(name) ?? "", (value) => go(hrefWith({ [name]: value }), "replaceState")];
}
