const MAX_NAMED = 20;

/** For a message: the first names, and how many more there are. */
export function nameList(names: readonly (string | number)[]): string {
  const more = names.length > MAX_NAMED ? `, and ${names.length - MAX_NAMED} more` : "";
  return names.slice(0, MAX_NAMED).join(", ") + more;
}
