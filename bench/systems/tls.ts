import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeCertificate } from "@millrace/security/testing";

/** The PEM file with the key and certificate that every broker of both systems presents. */
export function keystore(): string {
  const path = join(tmpdir(), "keystore.pem");
  if (existsSync(path)) return path;
  const authority = makeCertificate(tmpdir(), "authority", "/CN=authority");
  const { key, cert } = makeCertificate(tmpdir(), "broker", "/CN=broker", authority);
  writeFileSync(path, Buffer.concat([readFileSync(key), readFileSync(cert)]));
  return path;
}

/** One cipher is named, since the two servers would prefer different ones. */
export function tlsClientSettings(): Record<string, string> {
  return {
    "security.protocol": "SSL",
    "ssl.truststore.type": "PEM",
    "ssl.truststore.location": join(tmpdir(), "authority.crt"),
    "ssl.cipher.suites": "TLS_AES_256_GCM_SHA384",
  };
}
