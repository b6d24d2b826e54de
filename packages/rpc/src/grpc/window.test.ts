import { once } from "node:events";
import { connect } from "node:http2";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, it, onTestFinished } from "vitest";
import { openTransport } from "../index.ts";

it("a server offers a wide window, which gRPC's own would not", async () => {
  const server = await openTransport(testHost({ clock: systemClock }), parseSettings()).listen(
    "127.0.0.1",
    0,
    [],
  );
  const session = connect(`http://127.0.0.1:${server.port}`);
  onTestFinished(async () => {
    session.destroy();
    await server.close();
  });
  const [settings] = await once(session, "remoteSettings");
  expect(settings.initialWindowSize).toBe(16 * 1024 * 1024);
  await until(() => session.state.remoteWindowSize === 16 * 1024 * 1024);
});
