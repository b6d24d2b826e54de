export const controllerMetrics = {};
