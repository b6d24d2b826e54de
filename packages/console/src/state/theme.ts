import { savedText } from "../store/saved.ts";
import { Store } from "../store/store.ts";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const systemScheme = (): string => (prefersDark.matches ? "dark" : "light");
/** Empty to follow the system. */
const choice = savedText("localStorage", "millrace.theme");

/** The colours in use: "light" or "dark". */
export const scheme = new Store("");

function apply(): void {
  document.documentElement.style.colorScheme = choice.value;
  scheme.set(choice.value || systemScheme());
}
choice.subscribe(apply);
prefersDark.addEventListener("change", apply);
apply();

export function switchTheme(): void {
  const next = scheme.value === "dark" ? "light" : "dark";
  choice.set(next === systemScheme() ? "" : next);
}
