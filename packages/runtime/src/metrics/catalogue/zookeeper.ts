import { counter, gauge } from "./definition.ts";

export const zookeeperMetrics = {
  millrace_zookeeper_connected: gauge("1 while this service has a connected ZooKeeper session, else 0."),
  millrace_zookeeper_disconnects_total: counter("Connections to ZooKeeper that were lost."),
  millrace_zookeeper_session_expirations_total: counter("ZooKeeper sessions that expired."),
};
