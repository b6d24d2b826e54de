export const coordinatorSettings = {};
