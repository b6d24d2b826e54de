/** A handler throws this for a job that no retry can help. The job becomes a dead letter at once. */
export class RejectJobError extends Error {
  override readonly name: string = "RejectJobError";
}
