export function pemBlock(label: string, der: Buffer): string {
  const lines = der.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}

export interface PemBlock {
  readonly label: string;
  /** Laid out again, since a properties file folds PEM onto one line. */
  readonly text: string;
  readonly der: Buffer;
}

export function pemBlocks(text: string, labelEnd: string): PemBlock[] {
  return [...text.matchAll(/-----BEGIN ([A-Z ]+)-----(.*?)-----END \1-----/gs)]
    .filter(([, label]) => label?.endsWith(labelEnd))
    .map(([whole, label = "", body = ""]) => {
      const der = Buffer.from(body, "base64");
      // OpenSSL's own encryption has header lines, which must stay.
      return { label, der, text: body.includes("Proc-Type:") ? whole : pemBlock(label, der) };
    });
}
