import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import {
  ApiVersions,
  decodeRequestFrame,
  defineApi,
  ErrorCode,
  frameResponseBody,
  HandlerTable,
  Metadata,
  SaslAuthenticate,
  SaslHandshake,
  serveBody,
} from "@millrace/protocol";
import type { Authenticator, SaslServer } from "@millrace/security";

interface Session {
  readonly authenticator: Authenticator;
  readonly port: number;
  exchange?: SaslServer;
  principal?: string;
}

const open = (min: number, max: number) => ({ versions: [min, max], access: "open" }) as const;

const table: HandlerTable<Session> = new HandlerTable<Session>([
  defineApi(ApiVersions, open(0, 4), () => ({ apiKeys: table.apiVersions })),
  defineApi(SaslHandshake, open(0, 1), ({ mechanism }, session: Session) => {
    session.exchange = session.authenticator.startSasl(mechanism);
    return { mechanisms: session.authenticator.mechanisms };
  }),
  defineApi(SaslAuthenticate, open(0, 2), async ({ authBytes }, session: Session) => {
    const step = await session.exchange?.step(authBytes);
    if (step === undefined || step.kind === "refused")
      return { errorCode: ErrorCode.SASL_AUTHENTICATION_FAILED, errorMessage: step?.message };
    if (step.kind === "authenticated") session.principal = step.principal;
    return { authBytes: step.reply };
  }),
  defineApi(Metadata, open(0, 12), (_, { port, principal }: Session) => ({
    brokers: [{ nodeId: 1, host: "localhost", port }],
    controllerId: 1,
    topics: [{ name: principal ?? "nobody" }],
  })),
]);

async function serve(socket: Socket, session: Session): Promise<void> {
  let pending = Buffer.alloc(0);
  for await (const chunk of socket) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 4 && pending.length >= 4 + pending.readInt32BE()) {
      const end = 4 + pending.readInt32BE();
      const { apiKey, apiVersion, correlationId, body } = decodeRequestFrame(pending.subarray(4, end));
      pending = pending.subarray(end);
      const handler = table.get(apiKey);
      if (handler === undefined) return;
      // A newer ApiVersions than ours is told to try again.
      const reply = table.lookup(apiKey, apiVersion)
        ? await serveBody(handler, apiVersion, body, session)
        : ApiVersions.response.encode(
            { errorCode: ErrorCode.UNSUPPORTED_VERSION, apiKeys: table.apiVersions },
            0,
          );
      socket.write(frameResponseBody(handler.api, apiVersion, correlationId, reply));
    }
  }
}

/** Just enough of a broker to log in to. It lists one topic, named for the caller's principal. */
export async function startLoginServer(
  authenticator: Authenticator,
): Promise<{ port: number; stop(): void }> {
  const server = createServer((socket) => {
    const session: Session = { authenticator, port };
    socket.on("close", () => session.exchange?.close());
    serve(socket, session).catch(() => socket.destroy());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  return { port, stop: () => void server.close() };
}
