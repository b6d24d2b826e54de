export const zookeeperSettings = {};
