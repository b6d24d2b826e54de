export const controllerSettings = {};
