const percentEncode = (text: string): string =>
  Buffer.from(text).toString("hex").toUpperCase().replace(/../g, "%$&");

/** A user, a client id or a group as it stands under /config. No name can become a path or the default entity. */
export function sanitize(name: string): string {
  return name === "." || name === ".." ? percentEncode(name) : name.replace(/[^\w.-]+/g, percentEncode);
}

export function desanitize(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** For the names that admin requests give to users, client ids and groups, which become names of znodes. */
export const MAX_ENTITY_NAME_CHARS = 1024;
