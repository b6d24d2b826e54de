import type { X509Certificate } from "node:crypto";
import { pemBlock } from "./pem.ts";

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

/** The certificates in a trust store that are no authorities. Each is trusted for its own holder only. */
export class PinnedCertificates {
  readonly #fingerprints: ReadonlySet<string>;

  constructor(trusted: readonly X509Certificate[]) {
    this.#fingerprints = new Set(trusted.filter(({ ca }) => !ca).map(({ fingerprint256 }) => fingerprint256));
  }

  get isEmpty(): boolean {
    return this.#fingerprints.size === 0;
  }

  trusts({ fingerprint256, validFrom, validTo }: X509Certificate, nowMs: number): boolean {
    return (
      this.#fingerprints.has(fingerprint256) && Date.parse(validFrom) <= nowMs && nowMs <= Date.parse(validTo)
    );
  }
}
