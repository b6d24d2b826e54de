import { generateKeyPair } from "node:crypto";
import { promisify } from "node:util";
import type { Random } from "@millrace/runtime";
import forge from "node-forge";

const DAY_MS = 86_400_000;
/** Nothing renews it, and the services could not reach each other once it expired. */
const LIFETIME_MS = 50 * 365 * DAY_MS;
const DNS_NAME = 2;

/** A key and a self-signed certificate as one PEM text, which serves as both stores of the services' mutual TLS. */
export async function createServiceIdentity(
  serviceName: string,
  nowMs: number,
  random: Random,
): Promise<string> {
  // It can take seconds, in which a blocked event loop would lose its ZooKeeper session.
  const { privateKey, publicKey } = await promisify(generateKeyPair)("rsa", {
    modulusLength: 3072,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const certificate = forge.pki.createCertificate();
  const subject = [{ name: "commonName", value: "Millrace services" }];
  certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
  certificate.serialNumber = `01${random.bytes(15).toString("hex")}`;
  // Another machine's clock may be behind.
  certificate.validity.notBefore = new Date(nowMs - DAY_MS);
  certificate.validity.notAfter = new Date(nowMs + LIFETIME_MS);
  certificate.setSubject(subject);
  certificate.setIssuer(subject);
  certificate.setExtensions([
    { name: "basicConstraints", cA: true },
    { name: "subjectAltName", altNames: [{ type: DNS_NAME, value: serviceName }] },
  ]);
  certificate.sign(forge.pki.privateKeyFromPem(privateKey), forge.md.sha256.create());
  return privateKey + forge.pki.certificateToPem(certificate).replaceAll("\r", "");
}
