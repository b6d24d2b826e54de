import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { makeCertificate } from "@millrace/security/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Credentials, Grpc, refusal } from "./clients.ts";
import { http } from "./http.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-gateway-"));
const authority = makeCertificate(folder, "ca", "/CN=Test authority");
const ca = readFileSync(authority.cert);
let cluster: Cluster;

function credentialsOf(name: string, issuer: typeof authority | undefined) {
  const { key, cert } = makeCertificate(folder, name, `/CN=${name}`, issuer);
  return { ca, key: readFileSync(key), cert: readFileSync(cert) };
}

async function call(credentials: Credentials, name: string, request?: object) {
  const api = new Grpc(cluster.gateway.grpc.replace("127.0.0.1", "localhost"), credentials);
  return api.call(name, request).finally(() => api.client.close());
}

const get = (credentials: Credentials, path: string) =>
  http("GET", cluster.gateway.http.replace("http:", "https:") + path, credentials);

beforeAll(async () => {
  const own = credentialsOf("gateway", authority);
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SSL",
      "ssl.keystore.key": String(own.key),
      "ssl.keystore.certificate.chain": String(own.cert),
      "ssl.truststore.certificates": String(ca),
      "ssl.client.auth": "required",
      "authorizer.class.name": "acl",
      "super.users": "User:CN=admin",
    },
  });
});
afterAll(async () => {
  await cluster?.stop();
  rmSync(folder, { recursive: true });
});

test("a client certificate names the caller on both ports, and brings only that caller's rights", async () => {
  const [admin, alice] = [credentialsOf("admin", authority), credentialsOf("alice", authority)];
  await call(admin, "CreateTopic", { topic: "guarded" });
  expect((await call(alice, "DescribeCaller")).principal).toBe("User:CN=alice");
  expect((await refusal(call(alice, "DeleteTopic", { topic: "guarded" }))).code).toBe("PERMISSION_DENIED");
  expect([(await get(admin, "/topics")).json, (await get(alice, "/topics")).json]).toEqual([["guarded"], []]);
});

test("a client with no certificate, or one that it signed itself, gets no connection", async () => {
  for (const credentials of [{ ca }, credentialsOf("admin", undefined)]) {
    expect((await refusal(call(credentials, "DescribeCaller"))).code).toBe("UNAVAILABLE");
    await expect(get(credentials, "/topics")).rejects.toThrow(
      /certificate required|socket hang up|ECONNRESET|EPIPE/,
    );
  }
});
