import type { Host, Settings } from "@millrace/runtime";
import type { Session, Store } from "../store.ts";
import { type ConnectOptions, connectOptions } from "./connect-options.ts";

/** The ZooKeeper that the settings name. Nothing is opened before `connect`, and only sessions need closing. */
export function openStore(
  host: Host,
  settings: Settings,
  use: Pick<ConnectOptions, "isReadOnly"> = {},
): Store {
  const options = { ...connectOptions(settings), ...use };
  const live = new Set<Session>();
  const disconnects = host.metrics.counter("millrace_zookeeper_disconnects_total");
  const expirations = host.metrics.counter("millrace_zookeeper_session_expirations_total");
  host.metrics.gauge("millrace_zookeeper_connected", (report) =>
    report([...live].some(({ state }) => state === "connected") ? 1 : 0),
  );

  return {
    async connect(signal) {
      const { connectToZooKeeper } = await import("./connect.ts");
      const session = await connectToZooKeeper(options, signal);
      if (session.timeoutMs !== options.sessionTimeoutMs) {
        host.logger.warn(
          `zookeeper.session.timeout.ms: ZooKeeper granted ${session.timeoutMs} ms. Its minSessionTimeout and maxSessionTimeout set the range.`,
        );
      }
      live.add(session);
      session.onState((state) => {
        if (state === "disconnected") disconnects.add();
        if (state === "expired") expirations.add();
        if (state === "expired" || state === "closed") live.delete(session);
        if (state !== "closed")
          host.logger[state === "connected" ? "info" : "warn"](
            { session: session.id },
            `ZooKeeper session ${state}`,
          );
      });
      return session;
    },
  };
}
