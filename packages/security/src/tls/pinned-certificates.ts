import type { X509Certificate } from "node:crypto";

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
