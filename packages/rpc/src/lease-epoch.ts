/**
 * In an envelope, ShareFetch and ShareAcknowledge may have one of these in place of a session's epoch. The member id
 * is then a lease: a random name for the locks of one fetch. With no session, any gateway can acknowledge them.
 */
export const LeaseEpoch = {
  /** Fetches under a new lease, or acknowledges records of one. */
  USE: -2,
  /** A fetch by a member that has just joined. The group's offsets may have been reset before it did. */
  FIRST_FETCH: -3,
  /**
   * A ShareAcknowledge that ends the lease's fetch, and takes back its records as if they had never been delivered.
   * In a partition with a batch, only those from its first offset on.
   */
  RETURN: -4,
} as const;
