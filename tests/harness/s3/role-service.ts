import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { S3_ENVIRONMENT } from "./s3-server.ts";

const TOKEN = "the-pod-token";

export interface RoleService {
  /** The variables that a pod gets for each of Kubernetes' two kinds of role. They unset the fixed keys. */
  readonly environments: Record<"webIdentity" | "podIdentity", Record<string, string>>;
  stop(): Promise<void>;
}

/** Stands in for STS and for the agent of Pod Identity. It gives the S3 server's keys to whoever shows the pod's token. */
export async function startRoleService(): Promise<RoleService> {
  const folder = await mkdtemp(join(tmpdir(), "millrace-role-"));
  const tokenFile = join(folder, "token");
  await writeFile(tokenFile, TOKEN);
  const keys = {
    AccessKeyId: S3_ENVIRONMENT.AWS_ACCESS_KEY_ID,
    SecretAccessKey: S3_ENVIRONMENT.AWS_SECRET_ACCESS_KEY,
    Expiration: new Date(Date.now() + 3_600_000).toISOString(),
  };
  const server = createServer(async (request, response) => {
    const xml = Object.entries(keys).map(([name, value]) => `<${name}>${value}</${name}>`);
    const action = "AssumeRoleWithWebIdentity";
    if (new URLSearchParams(await text(request)).get("WebIdentityToken") === TOKEN)
      response.end(
        `<${action}Response><${action}Result><Credentials>${xml.join("")}</Credentials></${action}Result></${action}Response>`,
      );
    else if (request.headers.authorization === TOKEN) response.end(JSON.stringify({ ...keys, Token: "" }));
    else response.writeHead(403).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const noKeys = { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" };
  return {
    environments: {
      webIdentity: {
        ...noKeys,
        AWS_ROLE_ARN: "arn:aws:iam::000000000000:role/millrace",
        AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile,
        AWS_ENDPOINT_URL_STS: url,
      },
      podIdentity: {
        ...noKeys,
        AWS_CONTAINER_CREDENTIALS_FULL_URI: url,
        AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: tokenFile,
      },
    },
    async stop() {
      server.close().closeAllConnections();
      await rm(folder, { recursive: true });
    },
  };
}
