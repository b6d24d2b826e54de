// What the command needs to read a Kafka client's properties, without the services' half of this package.
export { jaasOptionsIn } from "../sasl/jaas.ts";
export { privateKeyIn, storeToPem } from "../tls/stores.ts";
