export * from "./documents.ts";
export * from "./keys.ts";
export type { Block, Extent, Manifest, RemoteSegment, RetiredRange } from "./manifest.ts";
export * from "./partition-objects.ts";
