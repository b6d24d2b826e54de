import { type Host, OperatingFault, type Settings } from "@millrace/runtime";
import type { Session, Store } from "../store.ts";
import type { ConnectOptions } from "./connect.ts";

/** The ZooKeeper that the settings name. Nothing is opened before `connect`, and only sessions need closing. */
export function openStore(host: Host, settings: Settings): Store {
  const options = connectOptions(settings);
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

function connectOptions(settings: Settings): ConnectOptions {
  const username = settings["zookeeper.digest.username"];
  const password = settings["zookeeper.digest.password"];
  const setsAcls = settings["zookeeper.set.acl"];
  if ((username === undefined) !== (password === undefined)) {
    throw new OperatingFault(
      "zookeeper.digest.username and zookeeper.digest.password go together. Set both, or neither.",
    );
  }
  if (setsAcls && username === undefined) {
    throw new OperatingFault(
      "zookeeper.set.acl: znodes need an owner. Set zookeeper.digest.username and zookeeper.digest.password.",
    );
  }
  const sessionTimeoutMs = settings["zookeeper.session.timeout.ms"];
  return {
    connect: settings["zookeeper.connect"],
    sessionTimeoutMs,
    connectionTimeoutMs: settings["zookeeper.connection.timeout.ms"] ?? sessionTimeoutMs,
    digest: username === undefined ? undefined : `${username}:${password}`,
    setsAcls,
  };
}
