export type { Appended, Leader, Replicas } from "./ports.ts";
