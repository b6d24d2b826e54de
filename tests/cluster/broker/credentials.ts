import { generateKeyPairSync, sign } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { SettingsInput } from "@millrace/runtime";
import { type CertificateFiles, makeCertificate } from "@millrace/security/testing";

/** The certificates, token keys and settings of a cluster with a listener of each kind. */
export class Credentials {
  readonly folder = mkdtempSync(join(tmpdir(), "millrace-credentials-"));
  readonly authority = makeCertificate(this.folder, "authority", "/CN=authority");
  /** Its user is "carol". */
  readonly carol = makeCertificate(this.folder, "carol", "/CN=carol", this.authority);
  readonly impostor = makeCertificate(this.folder, "impostor", "/CN=carol");
  readonly #tokenKeys = generateKeyPairSync("ec", { namedCurve: "P-256" });

  /** On the PLAINTEXT listener, anyone may do anything. */
  settings(): SettingsInput {
    const server = makeCertificate(this.folder, "server", "/CN=localhost", this.authority);
    const [keystore, jwks] = [join(this.folder, "server.pem"), join(this.folder, "jwks.json")];
    writeFileSync(keystore, Buffer.concat([readFileSync(server.key), readFileSync(server.cert)]));
    writeFileSync(jwks, JSON.stringify({ keys: [this.#tokenKeys.publicKey.export({ format: "jwk" })] }));
    return {
      listeners: ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]
        .map((name) => `${name}://127.0.0.1:0`)
        .join(),
      "authorizer.class.name": "acl",
      "super.users": "User:ANONYMOUS;User:admin;User:carol",
      "ssl.keystore.location": keystore,
      "ssl.truststore.location": this.authority.cert,
      "ssl.principal.mapping.rules": "RULE:^CN=(.*)$/$1/",
      "listener.name.ssl.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
      "sasl.jaas.config": 'Login required user_admin="admin-secret" user_nobody="nobody-secret";',
      "sasl.oauthbearer.jwks.endpoint.url": pathToFileURL(jwks).href,
      "sasl.oauthbearer.clock.skew.seconds": 0,
      "delegation.token.secret.key": "key-of-tokens",
    };
  }

  tls(client?: CertificateFiles): { ca: Buffer; key?: Buffer; cert?: Buffer } {
    return {
      ca: readFileSync(this.authority.cert),
      ...(client && { key: readFileSync(client.key), cert: readFileSync(client.cert) }),
    };
  }

  token(user: string, lifetimeSeconds = 3600): string {
    const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString("base64url");
    const signed = `${encode({ alg: "ES256" })}.${encode({ sub: user, exp: Math.floor(Date.now() / 1000) + lifetimeSeconds })}`;
    const signature = sign("sha256", Buffer.from(signed), {
      key: this.#tokenKeys.privateKey,
      dsaEncoding: "ieee-p1363",
    });
    return `${signed}.${signature.toString("base64url")}`;
  }

  remove(): void {
    rmSync(this.folder, { recursive: true });
  }
}
