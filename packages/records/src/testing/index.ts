export { type ProduceCase, produceCases } from "./produce-cases.ts";
export { altered, legacyMessage, withPayload, zstdBomb } from "./samples.ts";
