export const securityMetrics = {};
