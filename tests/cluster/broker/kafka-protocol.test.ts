import { describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { badInputSuite } from "./bad-input.suite.ts";
import { connectionSuite } from "./connections.suite.ts";
import { fetchSuite } from "./fetch.suite.ts";
import { fetchSessionSuite } from "./fetch-sessions.suite.ts";
import { BrokerFixture } from "./fixture.ts";
import { forwardingSuite } from "./forwarding.suite.ts";
import { leadershipSuite } from "./leadership.suite.ts";
import { metadataSuite } from "./metadata.suite.ts";
import { produceSuite } from "./produce.suite.ts";
import { transactionSuite } from "./transactions.suite.ts";

const fixture = new BrokerFixture(
  useCluster({
    coordinators: 2,
    settings: {
      listeners: "PLAINTEXT://127.0.0.1:0,OUTSIDE://127.0.0.1:0",
      "advertised.listeners": "OUTSIDE://localhost:0",
      "listener.security.protocol.map": "OUTSIDE:PLAINTEXT",
      "listener.name.outside.ssl.key.password": "a secret",
      "auto.leader.rebalance.enable": false,
      "log.cleaner.backoff.ms": 50,
      // Tests freeze followers, which must stay members meanwhile.
      "zookeeper.session.timeout.ms": 30_000,
      "broker.session.timeout.ms": 30_000,
    },
    settingsFor: (role, id) =>
      role === "broker" && id === 2
        ? { "socket.zero.copy.enable": false, "log.writer.threads.enable": true }
        : undefined,
  }),
);

describe("metadata and admin", () => metadataSuite(fixture));
describe("connections", () => connectionSuite(fixture));
describe("produce", () => produceSuite(fixture));
describe("fetch and offsets", () => fetchSuite(fixture));
describe("fetch sessions", () => fetchSessionSuite(fixture));
describe("transactions", () => transactionSuite(fixture));
describe("forwarding", () => forwardingSuite(fixture));
describe("bad input", () => badInputSuite(fixture));
describe("changes of leader", () => leadershipSuite(fixture));
