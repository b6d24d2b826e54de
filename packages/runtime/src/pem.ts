import { X509Certificate } from "node:crypto";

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

/** OpenSSL's trust settings, which follow a certificate: trusted for serverAuth and for clientAuth. */
const TRUSTED_FOR_TLS = Buffer.from("3016301406082b0601050507030106082b06010505070302", "hex");

/**
 * Java ends a chain at any authority in the trust store. OpenSSL goes on to a root, unless the authority
 * carries trust settings. Node's allowPartialTrustChain would say the same, but its servers and gRPC drop it.
 */
export function asTrustAnchor(certificate: X509Certificate): string {
  if (!certificate.ca || certificate.checkIssued(certificate)) return certificate.toString();
  return pemBlock("TRUSTED CERTIFICATE", Buffer.concat([certificate.raw, TRUSTED_FOR_TLS]));
}

/** Applies `asTrustAnchor` to each certificate of a PEM text. Throws if one is damaged. */
export function withTrustAnchors(pem: string): string {
  return pem.replace(/-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----\s*/g, (_, body: string) =>
    asTrustAnchor(new X509Certificate(Buffer.from(body, "base64"))),
  );
}
