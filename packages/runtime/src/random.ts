import { randomBytes } from "node:crypto";

/** All randomness comes from here, so that a seed replays a simulation. */
export interface Random {
  /** At least 0 and below 1. */
  fraction(): number;
  bytes(length: number): Buffer;
}

export const systemRandom: Random = { fraction: Math.random, bytes: (length) => randomBytes(length) };
