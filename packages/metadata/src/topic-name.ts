export const MAX_TOPIC_NAME_LENGTH = 249;

/** Why the name cannot be a topic's, or undefined. A legal name is also safe as a folder and a znode. */
export function topicNameProblem(name: string): string | undefined {
  if (name === "") return "A topic name cannot be empty.";
  if (name === "." || name === "..") return `A topic cannot be named "${name}".`;
  if (name.length > MAX_TOPIC_NAME_LENGTH) {
    return `A topic name has at most ${MAX_TOPIC_NAME_LENGTH} characters, and this one has ${name.length}.`;
  }
  if (!/^[a-zA-Z0-9._-]+$/.test(name)) {
    return `Topic name ${JSON.stringify(name)} may hold only ASCII letters, digits, ".", "_" and "-".`;
  }
  return undefined;
}

/** Topics whose keys are equal cannot both exist, because metric names do not tell "." from "_". */
export function topicCollisionKey(name: string): string {
  return name.replaceAll(".", "_");
}

/** In `Member.defaults` of a broker on which two topics that differ only by case would share their folders. */
export const IGNORES_CASE_KEY = "log.dirs.ignore.case";
