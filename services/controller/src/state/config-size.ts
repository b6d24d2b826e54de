import type { ConfigValues } from "@millrace/metadata";
import { textBytes } from "@millrace/protocol";

const ENTITY_BYTES = 128;
const VALUE_BYTES = 32;

/** About what one entity's configs take in each service's image. */
export function configBytes(name: string, values: ConfigValues): number {
  let bytes = 0;
  for (const [key, value] of Object.entries(values)) bytes += VALUE_BYTES + key.length + textBytes(value);
  return bytes === 0 ? 0 : ENTITY_BYTES + name.length + bytes;
}
