/** Undoes RFC 5802's escapes for a comma and an equals sign. Undefined if there is any other. */
export function decodeSaslName(text: string): string | undefined {
  return /=(?!2C|3D)/.test(text) ? undefined : text.replaceAll("=2C", ",").replaceAll("=3D", "=");
}
