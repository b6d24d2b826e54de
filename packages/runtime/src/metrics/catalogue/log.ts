export const logMetrics = {};
