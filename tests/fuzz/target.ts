import type { Dice } from "../simulation/world/dice.ts";

/** One round of inputs, all drawn from the dice. It throws on a fault, and reports each input before trying it. */
export type Target = (dice: Dice, trying: (describe: () => string) => void) => Promise<void> | void;
