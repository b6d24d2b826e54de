import {
  defaultText,
  environmentEntries,
  flagEntries,
  OperatingFault,
  parseJaasFile,
  propertiesEntries,
  resolveSettings,
  SETTING_DEFINITIONS,
} from "@millrace/runtime";
import type { TestRandom } from "../../harness/test-random.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "./target.ts";

const INPUTS = 200;
/** Without the one that names a file to read. */
const DEFINITIONS = [...SETTING_DEFINITIONS].filter(([name]) => name !== "java.security.auth.login.config");
const WORDS = [
  "\\",
  "\\\n",
  "\\u",
  "\\u00",
  "\r",
  "\r\n",
  "=",
  ":",
  "#",
  "!",
  ",",
  " ",
  "\ufeff",
  "__proto__",
  "listener.name.x.",
  "://",
  "[::1]",
  "1e999",
  "-0",
].map((word) => Buffer.from(word));

const JAAS = Buffer.from('A { m.M required a="b\\"c" /* d */ e=f; }; // g\nClient { m.N optional; };');
const JAAS_WORDS = [..."{};=\"'\\", "/*", "*/", "//"].map((word) => Buffer.from(word));

function lineOf(random: TestRandom): [name: string, value: string] {
  const [name, definition] = random.pick(DEFINITIONS);
  const value = defaultText(definition) ?? random.pick(["1", "x", "PLAINTEXT://localhost:9092", "file:/x"]);
  return [name, random.chance(0.2) ? String(mutate(random, Buffer.from(value), WORDS)) : value];
}

function fileOf(random: TestRandom): Buffer {
  const lines = Array.from({ length: random.between(1, 6) }, () =>
    lineOf(random).join(random.pick(["=", " = ", ":", " "])),
  );
  const text = lines.join(random.pick(["\n", "\r\n", "\n# note\n"]));
  const bytes = random.pick<() => Buffer>([
    () => Buffer.from(text),
    () => Buffer.from(`\ufeff${text}`),
    () => Buffer.from(`\ufeff${text}`, "utf16le"),
    () => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  ])();
  return mutate(random, bytes, WORDS);
}

/** Any file and environment give either settings or the one kind of error that is printed as a clear line. */
export const settings: Target = (random, trying) => {
  for (let count = 0; count < INPUTS; count++) {
    const file = fileOf(random);
    const [name, value] = lineOf(random);
    const environment = { [`MILLRACE_${name.toUpperCase().replaceAll(".", "_")}`]: value };
    const flags = flagEntries([`kafka.defaults.enable=${random.chance(0.5)}`]);
    trying(() => `${file.toString("hex")} with ${JSON.stringify(environment)}`);
    try {
      resolveSettings([propertiesEntries(file, "fuzz.properties"), environmentEntries(environment), flags]);
    } catch (error) {
      if (!(error instanceof OperatingFault)) throw error;
    }
    const jaas = mutate(random, JAAS, JAAS_WORDS).toString();
    trying(() => jaas);
    try {
      parseJaasFile(jaas, "fuzz.conf");
    } catch (error) {
      if (!(error instanceof OperatingFault)) throw error;
    }
  }
};
