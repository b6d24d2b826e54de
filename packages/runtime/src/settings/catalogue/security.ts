import { optional, setting } from "./definition.ts";
import { bool, hostName, int, type Kind, listOf, long, matching, oneOf, text } from "./kinds.ts";

/** Semicolons separate them, because the name in a certificate holds commas. */
const principals: Kind<readonly string[]> = {
  type: "string",
  allowed: "principals separated by semicolons, such as User:alice;User:bob",
  parse(given) {
    const items = given.split(";").flatMap((item) => item.trim() || []);
    return items.every((item) => /^[^:]+:./.test(item)) ? items : undefined;
  },
};

const perListener = { perListener: true };
const secret = { perListener: true, secret: true };

export const securitySettings = {
  "rpc.security.protocol": setting(
    oneOf("PLAINTEXT", "SSL"),
    "PLAINTEXT",
    "SSL puts mutual TLS between the services. Its stores are the ssl settings of the listener named rpc, such as listener.name.rpc.ssl.keystore.location.",
  ),
  "rpc.ssl.service.name": setting(
    hostName,
    "service.millrace.internal",
    "The DNS name that a certificate must carry for its holder to count as a service. Give it to no client.",
  ),
  "rpc.allow.unauthenticated": setting(
    bool,
    false,
    "Lets a service in a secured cluster listen on rpc.port without TLS on an address other than loopback. Whoever reaches that port can act as any user.",
  ),
  "authorizer.class.name": optional(
    text,
    'Turns authorization on: "acl" or the class name of one of Kafka\'s own authorizers for ACLs, or the path of a module that exports createAuthorizer. If unset, everything is allowed.',
  ),
  "super.users": setting(principals, [], "Principals that may do everything, whatever the authorizer says."),
  "allow.everyone.if.no.acl.found": setting(
    bool,
    false,
    "Whether a resource with no ACL is open to everyone.",
  ),
  "controller.quota.window.num": setting(
    int(1),
    11,
    "Times controller.quota.window.size.seconds, how many seconds of its controller_mutation_rate a client may use in one burst.",
  ),
  "controller.quota.window.size.seconds": setting(int(1), 1, "The length of each of those windows."),
  "delegation.token.expiry.check.interval.ms": setting(
    long(1),
    3_600_000,
    "How often expired delegation tokens are removed. One stops working as soon as it expires.",
  ),
  "delegation.token.expiry.time.ms": setting(
    long(1),
    86_400_000,
    "How long a delegation token lasts until it must be renewed.",
  ),
  "delegation.token.max.lifetime.ms": setting(
    long(1),
    604_800_000,
    "How long a delegation token can last with renewals.",
  ),
  "delegation.token.max.per.user": setting(
    int(1),
    1000,
    "The most delegation tokens that one user may have requested at a time.",
  ),
  "delegation.token.secret.key": optional(
    text,
    "The key from which the passwords of delegation tokens are derived. Every broker needs the same one. Without it, tokens are off.",
    { secret: true, aliases: ["delegation.token.master.key"] },
  ),
  "quota.window.size.seconds": setting(
    int(1, 3600),
    1,
    "How many seconds of its quota a client may use in one burst.",
  ),

  "java.security.auth.login.config": optional(
    text,
    "A JAAS file. Its KafkaServer sections stand in for sasl.jaas.config, and its Client section gives the login for ZooKeeper. With kafka.defaults.enable, it is also taken from the variable KAFKA_OPTS.",
  ),
  "sasl.enabled.mechanisms": setting(
    listOf(oneOf("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "GSSAPI")),
    ["GSSAPI"],
    "The ways in which a client may authenticate.",
    perListener,
  ),
  "sasl.jaas.config": optional(
    text,
    'A JAAS entry. Its user_NAME="PASSWORD" options are users for PLAIN and SCRAM until they have a stored credential, and its keyTab and principal serve GSSAPI.',
    secret,
  ),
  "sasl.kerberos.principal.to.local.rules": setting(
    text,
    "DEFAULT",
    "Rules that turn a Kerberos principal into a user's name. The first that applies wins.",
    perListener,
  ),
  "sasl.oauthbearer.jwks.endpoint.url": optional(
    matching(/^(https?|file):\S+$/, "an https:, http: or file: URL"),
    "Where the keys that sign bearer tokens are published.",
    perListener,
  ),
  "sasl.oauthbearer.jwks.endpoint.refresh.ms": setting(
    int(0),
    3_600_000,
    "How long the keys that sign bearer tokens are cached before they are read again.",
    perListener,
  ),
  "sasl.oauthbearer.jwks.endpoint.retry.backoff.ms": setting(
    long(0),
    100,
    "The pause after the keys that sign bearer tokens could not be read. It doubles with each failure, and the last keys stay in use.",
    perListener,
  ),
  "sasl.oauthbearer.jwks.endpoint.retry.backoff.max.ms": setting(
    long(0),
    10_000,
    "The longest pause between two attempts to read the keys that sign bearer tokens.",
    perListener,
  ),
  "sasl.oauthbearer.expected.audience": setting(
    listOf(text),
    [],
    "A bearer token must name one of these audiences. If the list is empty, a token that names any audience is rejected.",
    perListener,
  ),
  "sasl.oauthbearer.expected.issuer": optional(
    text,
    "The issuer that a token must name. If unset, any issuer is accepted.",
    perListener,
  ),
  "sasl.oauthbearer.sub.claim.name": setting(
    text,
    "sub",
    "The claim that holds the user's name.",
    perListener,
  ),
  "sasl.oauthbearer.clock.skew.seconds": setting(
    int(0),
    30,
    "How far the token issuer's clock may differ from this service's.",
    perListener,
  ),

  "ssl.keystore.location": optional(
    text,
    "A PEM, PKCS#12 or JKS file with the private key and its certificates. It is read again when it changes.",
    perListener,
  ),
  "ssl.keystore.password": optional(text, "The password of a PKCS#12 or JKS key store.", secret),
  "ssl.keystore.key": optional(text, "The private key as PEM text, in place of a file.", secret),
  "ssl.keystore.certificate.chain": optional(
    text,
    "The certificates of ssl.keystore.key as PEM text.",
    secret,
  ),
  "ssl.key.password": optional(
    text,
    "The password of an encrypted PEM key, or of the key in a JKS store if it has its own.",
    secret,
  ),
  "ssl.truststore.location": optional(
    text,
    "A PEM, PKCS#12 or JKS file with the authorities that sign peers' certificates, or with those certificates themselves. It is read again when it changes.",
    perListener,
  ),
  "ssl.truststore.password": optional(text, "The password of a PKCS#12 or JKS trust store.", secret),
  "ssl.truststore.certificates": optional(
    text,
    "The trusted certificates as PEM text, in place of ssl.truststore.location.",
    secret,
  ),
  "ssl.client.auth": setting(
    oneOf("none", "requested", "required"),
    "none",
    "Whether clients are asked for a certificate, on SSL and SASL_SSL listeners alike.",
    perListener,
  ),
  "ssl.enabled.protocols": setting(
    listOf(oneOf("TLSv1.2", "TLSv1.3"), 1),
    ["TLSv1.2", "TLSv1.3"],
    "The versions of TLS that are accepted. Older ones may be listed beside these, and are not offered.",
    perListener,
  ),
  "ssl.principal.mapping.rules": setting(
    text,
    "DEFAULT",
    "Rules that turn a certificate's subject into a user's name. The first that applies wins.",
    perListener,
  ),
};
