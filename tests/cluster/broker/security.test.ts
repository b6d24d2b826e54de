import { afterAll, describe } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { connectionLimitSuite } from "./connection-limits.suite.ts";
import { Credentials } from "./credentials.ts";
import { BrokerFixture } from "./fixture.ts";
import { loginSuite } from "./logins.suite.ts";
import { quotaSuite } from "./quotas.suite.ts";
import { rightsSuite } from "./rights.suite.ts";
import { tokenSuite } from "./tokens.suite.ts";

const credentials = new Credentials();
afterAll(() => credentials.remove());

const settings = credentials.settings();
const fixture = new BrokerFixture(
  useCluster({
    brokers: 1,
    settings: {
      ...settings,
      listeners: `${settings.listeners},BRIEF://127.0.0.1:0,HASTY://127.0.0.1:0`,
      "listener.security.protocol.map": "BRIEF:SASL_PLAINTEXT,HASTY:SASL_PLAINTEXT",
      "listener.name.brief.connections.max.reauth.ms": 300,
      "listener.name.hasty.connections.max.handshake.ms": 50,
      "connection.failed.authentication.delay.ms": 1,
    },
  }),
);

describe("logins", () => loginSuite(fixture, credentials));
describe("rights", () => rightsSuite(fixture));
describe("quotas", () => quotaSuite(fixture));
describe("delegation tokens", () => tokenSuite(fixture));
describe("limits on connections that change while running", () => connectionLimitSuite(fixture));
