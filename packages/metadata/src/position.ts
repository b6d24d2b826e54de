import type { Position } from "./types.ts";

export const INITIAL_POSITION: Position = { controllerEpoch: -1, sequence: -1 };

export function hasReached(position: Position, target: Position): boolean {
  return position.controllerEpoch === target.controllerEpoch
    ? position.sequence >= target.sequence
    : position.controllerEpoch > target.controllerEpoch;
}
