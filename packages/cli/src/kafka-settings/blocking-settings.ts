import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { BUILT_IN_AUTHORIZERS } from "@millrace/security";

interface BlockingRule {
  /** Whether this value, which is not empty, needs something that Millrace lacks. */
  readonly blocks: (value: string) => boolean;
  readonly note: string;
}

const isTrue = (value: string): boolean => value.toLowerCase() === "true";
const always = (note: string): BlockingRule => ({ blocks: () => true, note });

/** Blocks if it names any class but Kafka's own ones, whose work Millrace does itself. */
function plugIn(wayOut: string, builtIn: readonly string[] = []): BlockingRule {
  return {
    blocks: (value) => value.split(",").some((name) => name.trim() !== "" && !builtIn.includes(name.trim())),
    note: `It names a Java plug-in, which Millrace cannot load. ${wayOut}`,
  };
}

const SECURITY = "org.apache.kafka.common.security";
const REPORTER = plugIn("Have Prometheus read each service's /metrics, and remove the line.", [
  "org.apache.kafka.common.metrics.JmxReporter",
]);
const POLICY = plugIn("Restrict who may do this with ACLs, and remove the line.");
const STORE_TYPE: BlockingRule = {
  blocks: (value) => !/^(JKS|PKCS12|PEM)$/i.test(value),
  note: "Millrace reads JKS, PKCS#12 and PEM stores. Convert this one with keytool -importkeystore.",
};
const REVOCATION: BlockingRule = {
  blocks: isTrue,
  note: "Millrace cannot check whether ZooKeeper's certificate is revoked. Set it to false.",
};
const AUTHORIZER = plugIn(
  "Move its rules to ACLs, or write them as a JavaScript module and give that module's path.",
  BUILT_IN_AUTHORIZERS,
);

/** By the setting's name, without the prefix of a listener. */
export const BLOCKING_SETTINGS: ReadonlyMap<string, BlockingRule> = new Map(
  Object.entries({
    "alter.config.policy.class.name": POLICY,
    "authorizer.class.name": {
      ...AUTHORIZER,
      blocks: (value: string) => !/[/\\]|\.[cm]?js$/.test(value) && AUTHORIZER.blocks(value),
    },
    "authorizer.zookeeper.url": always(
      "Millrace reads ACLs only from zookeeper.connect. Create them there with kafka-acls, and remove the line.",
    ),
    "client.quota.callback.class": plugIn(
      "Set quotas for users and client ids instead, and remove the line.",
    ),
    "create.topic.policy.class.name": POLICY,
    "kafka.metrics.reporters": REPORTER,
    "metric.reporters": REPORTER,
    "principal.builder.class": plugIn(
      "Use ssl.principal.mapping.rules or sasl.kerberos.principal.to.local.rules, and remove the line.",
      [`${SECURITY}.authenticator.DefaultKafkaPrincipalBuilder`],
    ),
    "process.roles": always(
      "This is a KRaft node, whose metadata is not in ZooKeeper. Copy the cluster with MirrorMaker instead.",
    ),
    "remote.log.storage.manager.class.name": plugIn(
      "Nor can it read what the plug-in has stored. Copy those topics with MirrorMaker, or turn their tiering off and remove the line.",
    ),
    "replica.selector.class": plugIn(`Use ${RACK_AWARE_REPLICA_SELECTOR}, or remove the line.`, [
      RACK_AWARE_REPLICA_SELECTOR,
    ]),
    "sasl.server.callback.handler.class": plugIn(
      "Make the users SCRAM users, which PLAIN accepts too, or set sasl.oauthbearer.jwks.endpoint.url. Then remove the line.",
      [
        `${SECURITY}.plain.internals.PlainServerCallbackHandler`,
        `${SECURITY}.scram.internals.ScramServerCallbackHandler`,
        `${SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
        `${SECURITY}.oauthbearer.secured.OAuthBearerValidatorCallbackHandler`,
      ],
    ),
    "security.providers": plugIn("TLS is Node's own. Give the keys as files, and remove the line."),
    "ssl.engine.factory.class": plugIn("TLS is Node's own. Give the keys as files, and remove the line.", [
      `${SECURITY}.ssl.DefaultSslEngineFactory`,
    ]),
    "ssl.keystore.type": STORE_TYPE,
    "ssl.truststore.type": STORE_TYPE,
    "zookeeper.metadata.migration.enable": {
      blocks: isTrue,
      note: "A migration to KRaft has begun. Revert it as Kafka's manual says, and remove the line.",
    },
    "zookeeper.ssl.crl.enable": REVOCATION,
    "zookeeper.ssl.keystore.type": STORE_TYPE,
    "zookeeper.ssl.ocsp.enable": REVOCATION,
    "zookeeper.ssl.truststore.type": STORE_TYPE,
  }),
);
