import { OperatingFault, type Settings, unescapeJaas } from "@millrace/runtime";

const GAP = String.raw`(?:\s|//[^\r\n]*(?![^\r\n])|/\*(?:[^*]|\*(?!/))*\*/)`;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const HEAD = new RegExp(String.raw`^${GAP}*[\w.$]+${GAP}+(?:required|requisite|sufficient|optional)\b`, "is");
const OPTION = new RegExp(
  String.raw`${GAP}*(${QUOTED}|[^\s="';/][^\s="';]*)${GAP}*=${GAP}*(${QUOTED}|[^\s"';]+(?![^\s"';]))`,
  "gsy",
);
const END = new RegExp(`^${GAP}*;${GAP}*$`, "s");

function unquoted(token: string): string {
  return /^["']/.test(token) ? unescapeJaas(token.slice(1, -1)) : token;
}

/** The options of an entry, as far as they can be read. */
export function jaasOptionsIn(text: string): Map<string, string> {
  const options = [...text.replace(HEAD, "").matchAll(OPTION)];
  return new Map(options.map(([, name = "", value = ""]) => [unquoted(name), unquoted(value)]));
}

/** The options of sasl.jaas.config. The login module's name is ignored. */
export function jaasOptions(settings: Settings): Map<string, string> {
  const text = settings["sasl.jaas.config"];
  if (text === undefined) return new Map();
  const body = text.replace(HEAD, "");
  if (body === text || !END.test(body.replace(OPTION, ""))) {
    throw new OperatingFault(
      'sasl.jaas.config: the value is not one JAAS entry. Write it as: LoginModule required name="value" name="value";',
    );
  }
  return jaasOptionsIn(text);
}
