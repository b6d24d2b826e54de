import { mkdtempSync, rmSync } from "node:fs";
import { networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import { formatAddress } from "@millrace/runtime";
import { startEmbeddedServer } from "@millrace/zookeeper";
import { expect, onTestFinished, test } from "vitest";
import { MillraceCommand, until } from "../../harness/index.ts";
import { freePorts } from "../../harness/java/index.ts";
import { imageEnvironment } from "./manifests.ts";

const OWN_ADDRESSES = Object.values(networkInterfaces()).flatMap((all) => all.map(({ address }) => address));

test.for(["::1", "127.0.0.1"])(
  "with the image's settings, pods at %s turn ready and serve",
  async (podIp, { skip }) => {
    skip(!OWN_ADDRESSES.includes(podIp), "this machine lacks the address");
    const folder = mkdtempSync(join(tmpdir(), "millrace-pods-"));
    const store = await startEmbeddedServer({ file: join(folder, "store") });
    const [kafka, http, ...health] = await freePorts(6);
    const pods = ["controller", "broker", "coordinator", "gateway"].map((role, index) => {
      const env = {
        ...imageEnvironment(),
        MILLRACE_BROKER_ID: "-1",
        MILLRACE_ZOOKEEPER_CONNECT: store.connect,
        MILLRACE_RPC_ADVERTISED_HOST: podIp,
        MILLRACE_LISTENERS: `PLAINTEXT://:${kafka}`,
        MILLRACE_ADVERTISED_LISTENERS: `PLAINTEXT://${formatAddress({ host: podIp, port: kafka })}`,
        MILLRACE_LOG_DIRS: join(folder, "data"),
        MILLRACE_RPC_PORT: "0",
        MILLRACE_GATEWAY_GRPC_PORT: "0",
        MILLRACE_GATEWAY_HTTP_PORT: String(http),
        MILLRACE_HEALTH_PORT: String(health[index]),
      };
      return new MillraceCommand([role], { env });
    });
    onTestFinished(async () => {
      await Promise.all(pods.map((pod) => pod.end("SIGKILL")));
      await store.stop();
      rmSync(folder, { recursive: true });
    });

    const get = (port, path) =>
      fetch(`http://${formatAddress({ host: podIp, port })}${path}`).catch(() => undefined);
    for (const port of health) await until(async () => (await get(port, "/readyz"))?.ok, 60_000);
    expect(await (await get(http, "/brokers")).json()).toEqual({ brokers: [1001] });
    const created = await fetch(`http://${formatAddress({ host: podIp, port: http })}/v1/CreateTopic`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ topic: "orders" }),
    });
    expect(created.status, await created.text()).toBe(200);
  },
);
