export * from "./image.ts";
export * from "./internal-topics.ts";
export * from "./position.ts";
export * from "./types.ts";
