import { describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { brokers } from "./brokers.suite.ts";
import { groups } from "./groups.suite.ts";
import { records } from "./records.suite.ts";
import { serving } from "./serving.suite.ts";
import { storage } from "./storage.suite.ts";
import { topics } from "./topics.suite.ts";
import { useStage } from "./visitor.ts";

const cluster = useCluster({ gateways: 1 });
const stage = useStage(() => cluster.gateway.http);

describe("topics", () => topics(stage));
describe("records", () => records(stage));
describe("groups", () => groups(stage, cluster));
describe("serving", () => serving(stage));
describe("brokers", () => brokers(stage, cluster));
describe("storage", () => storage(stage, cluster));
