// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Java names a group of a pattern this way.
import { X509Certificate } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { TlsMaterial } from "@millrace/security";
import { makeCertificate } from "@millrace/security/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { compileJava, runJava } from "../../harness/java/index.ts";

const SUBJECTS = [
  "/C=DE/ST=Bayern/L=München/O=Mill/OU=A/OU=B/CN=alice",
  "/serialNumber=12345/CN=alice",
  "/title=Dr/SN=Liddell/GN=Alice/postalCode=80331/CN=alice",
  "/DC=com/DC=example/UID=alice/street=Main St 1/emailAddress=a+b@example.com".replace("+", "\\+"),
  "/initials=AL/generationQualifier=III/dnQualifier=q/pseudonym=al/description=x/name=n",
  "/businessCategory=Private/jurisdictionC=US/organizationIdentifier=VATDE-1/2.5.4.18=7",
  `/description=${"é".repeat(200)}/CN=long`,
  "/O=Mill/CN=alice+UID=7+serialNumber=9",
  '/O=a,b;c<d>e"f/OU=a=b#c\\+d\\\\e/CN=#first',
  "/O=  two  spaces  /CN= ",
  "/O=line\nbreak\ttab/CN=\r日本語😀\r",
];
const RULES = [
  "RULE:^CN=(.*?),OU=(.*?),.*$/$1@$2/U,DEFAULT",
  "RULE:(?i)^cn=(\\p{Alpha}+),.*$/$1/",
  "RULE:^\\QCN=\\E(?<user>[\\w-.]+)\\,.*$/${user}\\$$0/",
  "RULE:CN=(.*?)/<$1>/",
  "RULE:(.*)/<$1>/",
  "RULE:^CN=([^,]*).*/$10/L ,  DEFAULT",
  "RULE:^CN=(x)?(\\w+).*/$1$2/L",
  "RULE:^OU=.*$/never/,\n  DEFAULT,",
];
const CASES = [
  ...SUBJECTS.map((subject) => [subject, "DEFAULT"]),
  ...RULES.map((rules) => ["/O=Mill/OU=Sales/CN=Alice", rules]),
];

const folder = mkdtempSync(join(tmpdir(), "millrace-principals-"));
afterAll(() => rmSync(folder, { recursive: true }));
const files = CASES.map(([subject], index) => makeCertificate(folder, `c${index}`, subject));
let inKafka: string[];

beforeAll(async () => {
  const program = await compileJava(new URL("Principals.java", import.meta.url));
  const { stdout } = await runJava(
    program,
    CASES.flatMap(([, rules], index) => [files[index].cert, rules]),
  );
  inKafka = stdout.split("\n").map((line) => Buffer.from(line, "base64").toString());
});

test.each(CASES.map((one, index) => [...one, index]))(
  "%j under %j is the user that it is in Kafka",
  async (_, rules, index) => {
    const { key, cert } = files[index];
    const settings = parseSettings({
      "ssl.keystore.key": readFileSync(key, "utf8"),
      "ssl.keystore.certificate.chain": readFileSync(cert, "utf8"),
      "ssl.principal.mapping.rules": rules,
    });
    const material = await TlsMaterial.open(testHost(), settings);
    const peer = { authorized: true, getPeerX509Certificate: () => new X509Certificate(readFileSync(cert)) };
    expect(material.identify(peer).principal).toBe(`User:${inKafka[index]}`);
  },
);
