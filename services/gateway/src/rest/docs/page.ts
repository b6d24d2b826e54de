import type protobuf from "protobufjs";
import { dialectOf, type Route } from "../routing/route.ts";
import { SECTIONS, schemasOf } from "./openapi.ts";

export const STYLE = `:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
details { border-top: 1px solid #8884; padding: .5rem 0 }
summary { cursor: pointer; overflow-wrap: anywhere }
summary b { display: inline-block; width: 4.5rem }
td { padding: .1rem 1rem .1rem 0; vertical-align: top }
h3 { margin: 1.5rem 0 0 }`;

/** The parts of a JSON schema that the page shows. */
interface Schema {
  readonly $ref?: string;
  readonly type?: string;
  readonly description?: string;
  readonly contentEncoding?: string;
  readonly enum?: readonly unknown[];
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly patternProperties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
}

const escaped = (text = ""): string => text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);

function render({ $ref, items, anyOf, properties, patternProperties, required, ...scalar }: Schema): string {
  const name = $ref?.split("/").at(-1);
  if (name !== undefined) return `<a href="#${name}">${name}</a>`;
  if (items) return `list of ${render(items)}`;
  const [mapped] = Object.values(patternProperties ?? {});
  if (mapped) return `map of ${render(mapped)}`;
  if (anyOf)
    return anyOf
      .filter(({ type }) => type !== "null")
      .map(render)
      .join(" or ");
  if (properties === undefined)
    return escaped(scalar.enum?.join(", ") ?? scalar.contentEncoding ?? scalar.type ?? "any JSON");
  const rows = Object.entries(properties).map(
    ([field, schema]) =>
      `<tr><td><code>${escaped(field)}</code>${required?.includes(field) ? " (required)" : ""}<td>${render(schema)}<td>${escaped(schema.description)}`,
  );
  return rows.length === 0 ? "no fields" : `<table>${rows.join("")}</table>`;
}

function renderRoute({ method, path, summary, query, body, documented }: Route): string {
  const parts = Object.entries({
    Query: query,
    Body: body ?? documented?.body,
    ResponseOf: documented?.response,
    ...Object.fromEntries(
      Object.entries(documented?.otherResponses ?? {}).map(([status, schema]) => [
        `Answer with ${status}`,
        schema,
      ]),
    ),
  });
  const details = parts.map(([title, schema]) =>
    schema ? `<div><b>${title}</b> ${render(schema)}</div>` : "",
  );
  return `<details><summary><b>${method}</b> <code>${escaped(path)}</code></summary><p>${escaped(summary)}</p>${details.join("")}</details>`;
}

/** The same facts as /openapi.json, as one page with no script. */
export function docsPage(routes: readonly Route[], protos: protobuf.Root): string {
  const sections = Object.entries(SECTIONS).map(
    ([dialect, title]) =>
      `<h2>${title}</h2>${routes
        .filter(({ path }) => dialectOf(path) === dialect)
        .map(renderRoute)
        .join("\n")}`,
  );
  const schemas = schemasOf(protos).map(
    ([name, schema]: [string, Schema]) =>
      `<h3 id="${name}">${name}</h3><p>${escaped(schema.description)}</p>${render(schema)}`,
  );
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Millrace HTTP API</title><style>${STYLE}</style>
<h1>Millrace HTTP API</h1><p>For tools, this is <a href="/openapi.json">/openapi.json</a>. A failure is an <a href="#Error">Error</a>.</p>
${sections.join("\n")}<h2>Messages</h2>${schemas.join("\n")}</html>`;
}
