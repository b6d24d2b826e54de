import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect as connectTcp } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "node:tls";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { TlsMaterial } from "@millrace/security";
import { makeCertificate } from "@millrace/security/testing";
import { expect, onTestFinished, test } from "vitest";
import { Port } from "./port.ts";

// Only Linux has a second loopback address without being set up for it.
test.runIf(process.platform === "linux")(
  "two clients with one address and port are never taken for each other",
  async () => {
    const folder = mkdtempSync(join(tmpdir(), "millrace-port-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const authority = makeCertificate(folder, "ca", "/CN=Test authority");
    const ca = readFileSync(authority.cert, "utf8");
    const pairOf = (name) => {
      const { key, cert } = makeCertificate(folder, name, `/CN=${name}`, authority);
      return { key: readFileSync(key, "utf8"), cert: readFileSync(cert, "utf8") };
    };
    const own = pairOf("gateway");
    const host = testHost();
    const settings = parseSettings({
      "gateway.host": "0.0.0.0",
      "gateway.grpc.port": 0,
      "ssl.keystore.key": own.key,
      "ssl.keystore.certificate.chain": own.cert,
      "ssl.truststore.certificates": ca,
      "ssl.client.auth": "required",
    });
    const tls = await TlsMaterial.open(host, settings);
    const accept = (socket) =>
      socket.on("data", () =>
        socket.write(port.certifiedUser(`${socket.remoteAddress}:${socket.remotePort}`)),
      );
    const load = async () => ({ accept, close: async () => tls.close() });
    const port = new Port({ host, settings, tls, setting: "gateway.grpc.port", load });
    const bound = await port.listen();
    onTestFinished(() => port.close());

    async function open(name, address, localPort) {
      const socket = connectTcp({ host: address, port: bound, localAddress: "127.0.0.1", localPort });
      await once(socket, "connect");
      return connect({ socket, ca, servername: "localhost", ...pairOf(name) }).on("error", () => {});
    }
    const whoIs = (client) =>
      new Promise((resolve) => {
        client.once("data", (name) => resolve(String(name))).once("close", () => resolve("refused"));
        client.write("?");
      });

    const alice = await open("alice", "127.0.0.1");
    expect(await whoIs(alice)).toBe("User:CN=alice");
    const second = await whoIs(await open("admin", "127.0.0.2", alice.localPort));
    expect([await whoIs(alice), second]).toEqual(["User:CN=alice", "refused"]);
  },
);
