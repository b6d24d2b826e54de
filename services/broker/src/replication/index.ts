export { openReplicas } from "./broker-replicas.ts";
export type { Appended, Leader, Replicas } from "./ports.ts";
