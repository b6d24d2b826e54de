import { savedText } from "./saved.ts";

/** "light", "dark", or empty to follow the system. */
export const theme = savedText("localStorage", "millrace.theme");

function apply(): void {
  document.documentElement.style.colorScheme = theme.value;
}
theme.subscribe(apply);
apply();

export function switchTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (theme.value || system) === "dark" ? "light" : "dark";
  theme.set(next === system ? "" : next);
}
