export const brokerMetrics = {};
