/** Object stores for tests: a real S3 server behind a proxy that injects faults, and a folder. */
export * from "./fault-proxy.ts";
export * from "./role-service.ts";
export * from "./s3-server.ts";
export * from "./test-store.ts";
