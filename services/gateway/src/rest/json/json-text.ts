/** Finds values in JSON text that is known to be valid. JSON.parse would round their numbers beyond 2^53. */

const isSpace = (char: string | undefined): boolean =>
  char === " " || char === "\n" || char === "\r" || char === "\t";

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** The text between the commas and colons of an object or an array, at its own level. */
function piecesOf(text: string): string[] {
  const pieces: string[] = [];
  let [depth, start] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = endOfString(text, at) - 1;
    else if (char === "{" || char === "[") {
      if (++depth === 1) start = at + 1;
    } else if (char === "}" || char === "]" ? --depth === 0 : depth === 1 && (char === "," || char === ":")) {
      pieces.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  return pieces.filter((piece) => piece !== "");
}

export function itemsOf(arrayText: string): string[] {
  return piecesOf(arrayText);
}

/** As in JSON.parse, the last of two equal names counts. */
export function membersOf(objectText: string): Map<string, string> {
  const pieces = piecesOf(objectText);
  const members = new Map<string, string>();
  for (let at = 0; at + 1 < pieces.length; at += 2)
    members.set(JSON.parse(pieces[at] ?? ""), pieces[at + 1] ?? "");
  return members;
}

/** The same value with no space between its tokens. */
export function compact(text: string): string {
  let [result, start] = ["", 0];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '"') at = endOfString(text, at) - 1;
    else if (isSpace(text[at])) {
      result += text.slice(start, at);
      start = at + 1;
    }
  }
  return result + text.slice(start);
}
