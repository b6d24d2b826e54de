export const replicationMetrics = {};
