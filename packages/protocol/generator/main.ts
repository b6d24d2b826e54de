import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { STRUCTS, SUPPORTED_VERSIONS } from "./apis.ts";
import { KAFKA_VERSION, type MessageSource, OLD_KAFKA_VERSION, readErrors, readMessages } from "./jar.ts";
import { mergeMessage } from "./merge.ts";
import { renderErrors, renderStruct, renderTypes, structsOf } from "./render.ts";

const OUTPUT = join(import.meta.dirname, "..", "src", "generated");
const NOTICE = `// Generated from kafka-clients ${KAFKA_VERSION} and ${OLD_KAFKA_VERSION} by this package's "definitions" script. Do not edit.\n`;
const IMPORT_API = 'import type { Api } from "../codec/api.ts";\n';
const IMPORT_STRUCT = 'import { defineStruct, type Struct } from "../codec/struct.ts";\n';

const fileOf = (name: string): string => `${name.replace(/(?<=.)[A-Z]/g, "-$&").toLowerCase()}.ts`;
const write = (name: string, text: string): void => writeFileSync(join(OUTPUT, fileOf(name)), NOTICE + text);

function renderApi(name: string, request: MessageSource, response: MessageSource): string {
  return `export const ${name}: Api<${request.name}, ${response.name}> = {
  key: ${request.apiKey},
  name: "${name}",
  versions: [${SUPPORTED_VERSIONS[name]?.join(", ")}],
  request: ${renderStruct(request, "  ")},
  response: ${renderStruct(response, "  ")},
};\n`;
}

function renderIndex(apis: readonly string[]): string {
  const imports = apis.map((name) => `import { ${name} } from "./${fileOf(name)}";\n`).join("");
  const exports = [...apis, ...STRUCTS, "ErrorCode"].map((name) => `export * from "./${fileOf(name)}";\n`);
  const list = apis.map((name) => `  ${name},\n`).join("");
  return `${IMPORT_API}${imports}\n${exports.join("")}\nexport const APIS: readonly Api[] = [\n${list}];\n`;
}

function generate(read: (name: string) => MessageSource): void {
  const apis = Object.keys(SUPPORTED_VERSIONS);
  const messages = [...apis.flatMap((api) => [`${api}Request`, `${api}Response`]), ...STRUCTS].map(read);
  const names = [...apis, ...messages.flatMap((message) => [message.name, ...structsOf(message).keys()])];
  const isTaken = (name: string): boolean => names.indexOf(name) !== names.lastIndexOf(name);
  const errors = readErrors();

  rmSync(OUTPUT, { recursive: true, force: true });
  mkdirSync(OUTPUT);
  for (const name of apis) {
    const [request, response] = [read(`${name}Request`), read(`${name}Response`)];
    const imports = IMPORT_API + IMPORT_STRUCT.replace(", type Struct", "");
    const types = [request, response].map((message) => renderTypes(message, isTaken));
    write(name, [imports, ...types, renderApi(name, request, response)].join("\n"));
  }
  for (const name of STRUCTS) {
    const definition = `export const ${name}: Struct<${name}> = ${renderStruct(read(name), "")};\n`;
    write(name, [IMPORT_STRUCT, renderTypes(read(name), isTaken), definition].join("\n"));
  }
  write("ErrorCode", renderErrors(errors));
  write("Index", renderIndex(apis));
}

const [current, old] = [readMessages(KAFKA_VERSION), readMessages(OLD_KAFKA_VERSION)];
generate((name) => {
  const message = current.get(name);
  if (message === undefined) throw new Error(`Kafka ${KAFKA_VERSION} does not define ${name}.`);
  return mergeMessage(message, old.get(name));
});
