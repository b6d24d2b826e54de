export const zookeeperMetrics = {};
