import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { distinguishedName, TlsMaterial } from "@millrace/security";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ensureDebianPackage } from "../../harness/install/index.ts";

const SUBJECT = "1.2.840.113549.1.9.1=#1603614062,CN=broker,OU=A\\, B,DC=example,C=DE";
const folder = mkdtempSync(join(tmpdir(), "millrace-keytool-"));
beforeAll(() => ensureDebianPackage("default-jdk-headless", "keytool"));
afterAll(() => rmSync(folder, { recursive: true }));

function keytool(store, command, ...rest) {
  execFileSync(
    "keytool",
    [...command.split(" "), ...rest, "-keystore", store, "-storepass", "secret", "-alias", "a"],
    { cwd: folder, stdio: "pipe" },
  );
}

function open(keystore, truststore?, more = {}) {
  const settings = parseSettings({
    "ssl.keystore.location": join(folder, keystore),
    "ssl.keystore.password": "secret",
    "ssl.truststore.location": truststore && join(folder, truststore),
    "ssl.truststore.password": "secret",
    ...more,
  });
  return TlsMaterial.open(testHost(), settings);
}

test.each(["RSA", "EC"])(
  "keytool's %s stores open unchanged, and the subject reads as in Java",
  async (algorithm) => {
    keytool(`${algorithm}.p12`, `-genkeypair -keyalg ${algorithm} -dname`, SUBJECT);
    keytool(`${algorithm}.p12`, `-exportcert -file ${algorithm}.der`);
    keytool(`${algorithm}-trust.p12`, `-importcert -noprompt -file ${algorithm}.der`);
    const { cert, ca } = (await open(`${algorithm}.p12`, `${algorithm}-trust.p12`)).options;
    for (const pem of [cert, ca])
      expect(new X509Certificate(pem).raw).toEqual(readFileSync(join(folder, `${algorithm}.der`)));
    expect(distinguishedName(new X509Certificate(cert))).toBe(SUBJECT);
  },
);

test.each(["RSA", "EC"])("keytool's %s stores open in the JKS format too", async (algorithm) => {
  const [keys, trust, der] = [`${algorithm}.jks`, `${algorithm}-trust.jks`, `${algorithm}-jks.der`];
  keytool(keys, `-genkeypair -keyalg ${algorithm} -storetype JKS -keypass another -dname CN=a`);
  keytool(keys, `-exportcert -file ${der}`);
  keytool(trust, `-importcert -noprompt -storetype JKS -file ${der}`);
  const given = { "ssl.key.password": "another", "ssl.truststore.password": "" };
  const { cert, ca } = (await open(keys, trust, given)).options;
  for (const pem of [cert, ca]) expect(new X509Certificate(pem).raw).toEqual(readFileSync(join(folder, der)));

  await expect(open(keys)).rejects.toThrow(/ssl.key.password/);
  await expect(open(keys, trust, { ...given, "ssl.truststore.password": "wrong" })).rejects.toThrow(
    /password is wrong/,
  );
  writeFileSync(join(folder, trust), readFileSync(join(folder, trust)).subarray(0, 100));
  await expect(open(keys, trust, given)).rejects.toThrow(/cut short/);
});

test("a JCEKS store is refused with the way to convert it", async () => {
  keytool("old.jceks", "-genkeypair -keyalg EC -storetype JCEKS -keypass secret -dname CN=a");
  await expect(open("old.jceks")).rejects.toThrow(/JCEKS store, which keytool -importkeystore converts/);
});
