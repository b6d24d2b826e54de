import { Store, useStore } from "../store/store.ts";

/** Views live after the # of the address, since the REST API has /topics and /brokers. */
export interface Route {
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

function currentRoute(): Route {
  const [path = "", ...query] = location.hash.slice(1).split("?");
  return { path: path.split("/").filter(Boolean).map(decode), query: new URLSearchParams(query.join("?")) };
}

export const route = new Store(currentRoute());
addEventListener("hashchange", () => route.set(currentRoute()));

export function href(...path: readonly (string | number)[]): string {
  return `#/${path.map(encodeURIComponent).join("/")}`;
}

/** The present address with some parameters changed. An empty value removes one. */
export function hrefWith(changes: Readonly<Record<string, string>>): string {
  const query = new URLSearchParams(route.value.query);
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") query.delete(name);
    else query.set(name, value);
  }
  return href(...route.value.path) + (query.size > 0 ? `?${query}` : "");
}

export function navigate(address: string, how: "pushState" | "replaceState" = "pushState"): void {
  history[how](null, "", address);
  route.set(currentRoute());
}

/** A parameter of the address, whose changes add no entry to the history. */
export function useParam(name: string): [string, (value: string) => void] {
  return [
    useStore(route).query.get(name) ?? "",
    (value) => navigate(hrefWith({ [name]: value }), "replaceState"),
  ];
}
