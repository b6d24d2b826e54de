/** Servers in network namespaces, which the benchmarks use too. */
export { Cluster } from "./cluster.ts";
export { CLIENTS_ADDRESS, type Host, NAMESPACE_FLAGS, Network, TIED } from "./network.ts";
export { Server } from "./server.ts";
