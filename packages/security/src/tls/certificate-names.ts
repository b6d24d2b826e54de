import type { X509Certificate } from "node:crypto";
import { javaPattern, replaceAsJava, wholeJavaPattern } from "@millrace/runtime";
import { type NameRule, parseNameRules, withCase } from "../name-rules.ts";
import { childOf, childrenOf, type DerValue, oidOf, readDer } from "./der.ts";

const RULE = /(?:DEFAULT|RULE:((?:\\.|[^\\/])*)\/((?:\\.|[^\\/])*)\/([LU])?)\s*(?:,\s*|$)/gy;

/** The only attributes that RFC 2253 has names for. */
const KEYWORDS = new Map([
  ["2.5.4.3", "CN"],
  ["2.5.4.6", "C"],
  ["2.5.4.7", "L"],
  ["2.5.4.8", "ST"],
  ["2.5.4.9", "STREET"],
  ["2.5.4.10", "O"],
  ["2.5.4.11", "OU"],
  ["0.9.2342.19200300.100.1.1", "UID"],
  ["0.9.2342.19200300.100.1.25", "DC"],
]);
const VERSION_TAG = 0xa0;
const UTF8_STRING = 0x0c;
const BMP_STRING = 0x1e;
/** PrintableString, T61String, IA5String and GeneralString. */
const ONE_BYTE_STRINGS = [0x13, 0x14, 0x16, 0x1b];

function textOf({ tag, content }: DerValue): string | undefined {
  if (tag === UTF8_STRING) return content.toString();
  if (tag === BMP_STRING && content.length % 2 === 0)
    return Buffer.from(content).swap16().toString("utf16le");
  return ONE_BYTE_STRINGS.includes(tag) ? content.toString("latin1") : undefined;
}

function escaped(text: string): string {
  const chars = [...text.replace(/[,=+<>#;"\\]/g, "\\$&").replaceAll("\0", "\\00")];
  const isVisible = (char: string): boolean => char !== " " && char !== "\r";
  const [first, last] = [chars.findIndex(isVisible), chars.findLastIndex(isVisible)];
  return chars.map((char, at) => (at < first || at > last ? `\\${char}` : char)).join("");
}

/** An attribute with no keyword, such as an email address, is written as its identifier and its DER bytes. */
function attributeText(attribute: DerValue): string {
  const [oid, value] = [oidOf(childOf(attribute, 0)), childOf(attribute, 1)];
  const keyword = KEYWORDS.get(oid);
  const text = keyword && textOf(value);
  return `${keyword ?? oid}=${text === undefined ? `#${value.encoded.toString("hex")}` : escaped(text)}`;
}

/** The subject as Java's X500Principal writes it, and so as Kafka's ACLs name it: CN=alice,OU=Sales,O=Example. */
export function distinguishedName(certificate: X509Certificate): string {
  const signed = childOf(readDer(certificate.raw), 0);
  const subject = childOf(signed, childOf(signed, 0).tag === VERSION_TAG ? 5 : 4);
  return childrenOf(subject)
    .reverse()
    .map((component) => childrenOf(component).map(attributeText).join("+"))
    .join(",");
}

/** As in Kafka, a rule applies if its pattern fits the whole name, and then it replaces every match. */
export function certificateNames(text: string): NameRule {
  return parseNameRules("ssl.principal.mapping.rules", text, RULE, ([, from, to = "", letterCase]) => {
    if (from === undefined) return (name) => name;
    const [whole, each] = [wholeJavaPattern(from), javaPattern(from, "g")];
    return (name) => (whole.test(name) ? withCase(replaceAsJava(name, each, to), letterCase) : undefined);
  });
}
