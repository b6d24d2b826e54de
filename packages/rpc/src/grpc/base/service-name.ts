import { checkServerIdentity, type PeerCertificate } from "node:tls";

/** Only the exact name counts: not a wildcard, and not a subject, which clients' certificates choose freely. */
export function hasServiceName(certificate: PeerCertificate | undefined, name: string): boolean {
  if (certificate?.subjectaltname?.split(", ").includes(`DNS:${name}`) !== true) return false;
  return checkServerIdentity(name, certificate) === undefined;
}
