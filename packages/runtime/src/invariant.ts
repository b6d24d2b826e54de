export class BrokenInvariant extends Error {}

/** Stays on in production: a broken invariant stops the process rather than spreading. */
export function invariant(holds: unknown, claim: string): asserts holds {
  if (!holds) throw new BrokenInvariant(`Broken invariant: ${claim}`);
}
