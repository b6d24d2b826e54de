import type { AnyMessage } from "../../cluster/gateway/clients.ts";
import { http } from "../../cluster/gateway/http.ts";

export const REGISTRY_TYPE = "application/vnd.schemaregistry.v1+json";

/** Sends "METHOD /path", and gives the JSON of a success, or the `error_code` of a failure as text. */
export function registryAt(url: () => string, headers: Record<string, string> = {}) {
  return async (line: string, body?: object): Promise<AnyMessage> => {
    const [method = "", path = ""] = line.split(" ");
    const answer = await http(method, url() + path, {
      body,
      headers: { "content-type": REGISTRY_TYPE, ...headers },
    });
    if (answer.status === 200) return answer.json;
    const code = String(answer.json.error_code);
    return code.startsWith(String(answer.status)) ? code : `${code} with status ${answer.status}`;
  };
}

/** The body that registers an Avro record. A field is its name, and has a default if that ends with "?". */
export function avro(name: string, ...fields: string[]): { schema: string } {
  const typed = fields.map((field) => ({
    name: field.replace("?", ""),
    type: "int",
    ...(field.endsWith("?") && { default: 0 }),
  }));
  return { schema: JSON.stringify({ type: "record", name, fields: typed }) };
}

export function withSchemaId(id: number, payload = "\0"): Buffer {
  const bytes = Buffer.from(`\0\0\0\0\0${payload}`);
  bytes.writeInt32BE(id, 1);
  return bytes;
}
