/** Repeats one gRPC call. It speaks HTTP/2 itself and imports no library, which keeps the thread small. */
import { type ClientHttp2Session, connect, type OutgoingHttpHeaders } from "node:http2";
import { parentPort, workerData } from "node:worker_threads";
import { hasServiceName } from "./base/service-name.ts";
import type { TlsIdentity } from "./mutual-tls.ts";

export interface HeartbeatPlan {
  readonly address: string;
  /** Undefined for plaintext. With TLS, nothing is sent until the parent has posted a `TlsIdentity`. */
  readonly tlsServerName: string | undefined;
  readonly headers: OutgoingHttpHeaders;
  readonly message: Uint8Array;
  readonly intervalMs: number;
  /** A connection is replaced when a call on it has had no reply for so long. */
  readonly reconnectAfterMs: number;
}

const plan: HeartbeatPlan = workerData;
/** A byte that says that the message is not compressed, and its length in four. */
const prefix = Buffer.alloc(5);
prefix.writeUInt32BE(plan.message.length, 1);
const body = Buffer.concat([prefix, plan.message]);

let identity: TlsIdentity | undefined;
let session: ClientHttp2Session | undefined;

function openSession(): ClientHttp2Session | undefined {
  if (plan.tlsServerName === undefined) return connect(`http://${plan.address}`);
  if (identity === undefined) return undefined;
  const { serviceName, ...files } = identity;
  return connect(`https://${plan.address}`, {
    ...files,
    servername: plan.tlsServerName,
    checkServerIdentity: (_name, certificate) =>
      hasServiceName(certificate, serviceName) ? undefined : new Error("its certificate is not a service's"),
  });
}

/** A failure is not reported here: the service's own connection to the same address meets and logs it. */
function send(): void {
  if (session === undefined || session.closed || session.destroyed) {
    const opened = openSession();
    session = opened?.on("error", () => opened.destroy());
  }
  const used = session;
  if (used === undefined) return;
  const limit = setTimeout(() => used.destroy(), plan.reconnectAfterMs);
  used
    .request(plan.headers)
    .on("error", () => used.destroy())
    .on("close", () => clearTimeout(limit))
    .resume()
    .end(body);
}

parentPort?.on("message", (latest: TlsIdentity) => {
  identity = latest;
});
setInterval(send, plan.intervalMs);
send();
