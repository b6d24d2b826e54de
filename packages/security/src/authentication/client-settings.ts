// What a client of Kafka or ZooKeeper needs to read its settings, without the services' half of this package.
export { jaasOptionsIn } from "../sasl/jaas.ts";
export { certificatesIn, identityIn, privateKeyIn, readStoreFile, storeToPem } from "../tls/stores.ts";
