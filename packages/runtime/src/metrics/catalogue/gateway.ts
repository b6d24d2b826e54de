export const gatewayMetrics = {};
