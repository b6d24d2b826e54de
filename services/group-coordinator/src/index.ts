export { COORDINATOR_HANDLERS } from "./apis/handlers.ts";
export { loadRegexEngine } from "./groups/modern/regex.ts";
export * from "./start.ts";
export * from "./stored-offsets.ts";
