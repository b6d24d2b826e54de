export const SESSION_TIMEOUT_MS = 2000;
export const BROKERS = ["broker-1", "broker-2", "broker-3"];
export const OTHERS = [
  "controller-1",
  "controller-2",
  "coordinator-1",
  "coordinator-2",
  "gateway-1",
  "zookeeper-1",
  "zookeeper-2",
  "zookeeper-3",
];
export const SERVER_NAMES = [...BROKERS, ...OTHERS];
