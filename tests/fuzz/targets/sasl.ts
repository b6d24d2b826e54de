import { ok } from "node:assert";
import { createHmac, generateKeyPairSync, sign } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { type Authentication, type Authenticator, createAuthenticator } from "@millrace/security";
import type { TestRandom } from "../../harness/test-random.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "./target.ts";

const INPUTS = 300;
const WORDS = [
  ",",
  "=",
  "=2C",
  "=3D",
  "\0",
  "\x01",
  "n,,",
  "p=tls",
  "a=alice",
  "n=",
  "r=",
  "m=",
  "auth=Bearer ",
  ".",
  " ",
  "\u{1f30a}",
].map((word) => Buffer.from(word));
const keys = generateKeyPairSync("ec", { namedCurve: "P-256" });

/** Well formed, and signed by a key that nobody trusts, or not at all. */
function forgedToken(random: TestRandom): string {
  const part = (value: object): string => {
    const json = Buffer.from(JSON.stringify(value));
    return (random.chance(0.4) ? mutate(random, json) : json).toString("base64url");
  };
  const alg = random.pick(["ES256", "HS256", "none"]);
  const signed = `${part({ alg, kid: "k" })}.${part({ sub: "alice", exp: 4_000_000_000 })}`;
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const signature =
    alg === "ES256"
      ? sign("sha256", Buffer.from(signed), { key: privateKey, dsaEncoding: "ieee-p1363" })
      : createHmac("sha256", keys.publicKey.export({ type: "spki", format: "pem" }))
          .update(signed)
          .digest();
  return `${signed}.${alg === "none" ? "" : signature.toString("base64url")}`;
}

async function attempt(
  random: TestRandom,
  authenticator: Authenticator,
  trying: Parameters<Target>[1],
): Promise<Authentication | undefined> {
  const damaged = (text: string, chance = 0.8): Buffer => {
    const bytes = random.chance(chance) ? mutate(random, Buffer.from(text), WORDS) : Buffer.from(text);
    trying(() => bytes.toString("hex"));
    return bytes;
  };
  const mechanism = random.pick([...authenticator.mechanisms, "Basic", "Bearer"]);
  if (mechanism === "Basic")
    return authenticator.checkHeader(
      String(damaged(`Basic ${damaged("alice:guess").toString("base64")}`, 0.5)),
    );
  if (mechanism === "Bearer")
    return authenticator.checkHeader(String(damaged(`Bearer ${forgedToken(random)}`, 0.5)));

  const exchange = authenticator.startSasl(mechanism);
  ok(exchange);
  const first = {
    PLAIN: () => "\0alice\0guess",
    OAUTHBEARER: () => `n,,\x01auth=Bearer ${forgedToken(random)}\x01\x01`,
  }[mechanism];
  let step = await exchange.step(damaged(first?.() ?? "n,,n=alice,r=nonce", 0.5));
  if (step.kind === "challenge") {
    const proof = random.bytes(mechanism.endsWith("512") ? 64 : 32).toString("base64");
    step = await exchange.step(damaged(`c=biws,${String(step.reply).split(",")[0]},p=${proof}`));
  }
  exchange.close();
  return step.kind === "challenge" ? undefined : step;
}

/** Logins that lack the secret never throw and never succeed. GSSAPI's tokens are parsed by libgssapi, not by us. */
export const sasl: Target = async (random, trying) => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-fuzz-"));
  try {
    const jwks = join(folder, "jwks.json");
    writeFileSync(
      jwks,
      JSON.stringify({ keys: [{ ...keys.publicKey.export({ format: "jwk" }), kid: "k" }] }),
    );
    const settings = parseSettings({
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
      "sasl.jaas.config": `X required user_alice="${random.bytes(16).toString("hex")}";`,
      "sasl.oauthbearer.jwks.endpoint.url": pathToFileURL(jwks).href,
    });
    const authenticator = await createAuthenticator({
      host: testHost(),
      settings,
      image: new ClusterImage(),
      listener: "SASL_SSL",
    });
    for (let count = 0; count < INPUTS; count++) {
      const outcome = await attempt(random, authenticator, trying);
      ok(outcome?.kind === "refused", `the login was not refused: ${JSON.stringify(outcome)}`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
};
