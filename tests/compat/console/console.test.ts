import { describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { brokers } from "./brokers.suite.ts";
import { useConsole } from "./console-page.ts";
import { groups } from "./groups.suite.ts";
import { records } from "./records.suite.ts";
import { serving } from "./serving.suite.ts";
import { storage } from "./storage.suite.ts";
import { topics } from "./topics.suite.ts";

const cluster = useCluster({ gateways: 1 });
const fixture = useConsole(() => cluster.gateway.http);

describe("topics", () => topics(fixture));
describe("records", () => records(fixture));
describe("groups", () => groups(fixture, cluster));
describe("serving", () => serving(fixture));
describe("brokers", () => brokers(fixture, cluster));
describe("storage", () => storage(fixture, cluster));
