import type { X509Certificate } from "node:crypto";
import { type NameRule, parseNameRules, wholly, withCase } from "../name-rules.ts";

const RULE = /(?:DEFAULT|RULE:((?:\\.|[^\\/])*)\/((?:\\.|[^\\/])*)\/([LU])?)\s*(?:,\s*|$)/gy;

/** Java has no keyword for an email address, and writes its identifier and its DER bytes. */
function asJavaWrites(attribute: string): string {
  const email = /^emailAddress=(.{1,127})$/.exec(attribute)?.[1]?.replace(/\\(.)/g, "$1");
  if (email === undefined) return attribute.replace(/^street=/, "STREET=");
  return `1.2.840.113549.1.9.1=#${Buffer.from([0x16, email.length, ...Buffer.from(email)]).toString("hex")}`;
}

/** The subject in the form of RFC 2253, as Kafka's ACLs name it: CN=alice,OU=Sales,O=Example. */
export function distinguishedName(certificate: X509Certificate): string {
  // Node gives one escaped component on each line, and nothing at all for an empty subject.
  const components = (certificate.subject ?? "").split("\n").reverse();
  return components.map((component) => component.split(" + ").map(asJavaWrites).join("+")).join(",");
}

export function certificateNames(text: string): NameRule {
  return parseNameRules("ssl.principal.mapping.rules", text, RULE, ([, from, to = "", letterCase]) => {
    if (from === undefined) return (name) => name;
    const pattern = wholly(from);
    return (name) =>
      pattern.test(name)
        ? withCase(name.replace(pattern, to.replace(/\\(.)/g, "$1")), letterCase)
        : undefined;
  });
}
