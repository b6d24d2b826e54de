export const brokerSettings = {};
