// What the command needs to read a Kafka client's properties, without the services' half of this package.
export { jaasOptionsIn } from "../sasl/jaas.ts";
export { pemBlocks } from "../tls/pem.ts";
export { privateKeyIn, storeToPem } from "../tls/stores.ts";
export { asTrustAnchor } from "../tls/trust-anchors.ts";
