import { describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { clientSuite, reconnectionSuite } from "./client.suite.ts";
import { commandSuite } from "./command.suite.ts";
import { exactNumbersSuite } from "./exact-numbers.suite.ts";
import { examplesSuite } from "./examples.suite.ts";

const cluster = useCluster({
  brokers: 2,
  gateways: 1,
  settings: {
    "gateway.heartbeat.interval.ms": 50,
    "group.min.session.timeout.ms": 100,
    "log.roll.ms": "9007199254740993",
    "gateway.max.request.bytes": 4_000_000,
  },
});

describe("the examples of docs/use/client.md", () => examplesSuite(cluster));
describe("the client", () => clientSuite(cluster));
describe("the millrace command", () => commandSuite(cluster));
describe("64-bit numbers", () => exactNumbersSuite(cluster));
describe("a client that loses its gateway", () => reconnectionSuite(cluster));
