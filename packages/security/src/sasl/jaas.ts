import { OperatingFault, type Settings } from "@millrace/runtime";

const ENTRY = /^[\w.$]+\s+(?:required|requisite|sufficient|optional)\b(.*);$/is;
const OPTION = /\s+([^\s="']+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s"';]+))/gsy;

/** The options of sasl.jaas.config. The login module's name is ignored. */
export function jaasOptions(settings: Settings): Map<string, string> {
  const text = settings["sasl.jaas.config"];
  if (text === undefined) return new Map();
  const body = ENTRY.exec(text)?.[1];
  if (body === undefined || body.replace(OPTION, "").trim() !== "") {
    throw new OperatingFault(
      'sasl.jaas.config: the value is not one JAAS entry. Write it as: LoginModule required name="value" name="value";',
    );
  }
  return new Map(
    [...body.matchAll(OPTION)].map(([, name = "", double, single, bare = ""]) => [
      name,
      (double ?? single ?? bare).replace(/\\(.)/gs, "$1"),
    ]),
  );
}
