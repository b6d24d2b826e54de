import { describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { badInputSuite } from "./bad-input.suite.ts";
import { connectionSuite } from "./connections.suite.ts";
import { fetchSuite } from "./fetch.suite.ts";
import { fetchSessionSuite } from "./fetch-sessions.suite.ts";
import { forwardingSuite } from "./forwarding.suite.ts";
import { leadershipSuite } from "./leadership.suite.ts";
import { metadataSuite } from "./metadata.suite.ts";
import { produceSuite } from "./produce.suite.ts";
import { Stage } from "./stage.ts";
import { transactionSuite } from "./transactions.suite.ts";

const stage = new Stage(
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
    },
    settingsFor: (role, id) =>
      role === "broker" && id === 2 ? { "socket.zero.copy.enable": false } : undefined,
  }),
);

describe("metadata and admin", () => metadataSuite(stage));
describe("connections", () => connectionSuite(stage));
describe("produce", () => produceSuite(stage));
describe("fetch and offsets", () => fetchSuite(stage));
describe("fetch sessions", () => fetchSessionSuite(stage));
describe("transactions", () => transactionSuite(stage));
describe("forwarding", () => forwardingSuite(stage));
describe("bad input", () => badInputSuite(stage));
describe("changes of leader", () => leadershipSuite(stage));
