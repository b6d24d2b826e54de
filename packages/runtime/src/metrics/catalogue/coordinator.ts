export const coordinatorMetrics = {};
