export { CLAIM_KEY } from "./claim.ts";
export { claimStore, findOwner, type OwnedStore } from "./cluster-store.ts";
export * from "./object-store.ts";
export * from "./open-store.ts";
export type { StoreHost } from "./requester.ts";
export type { RetryingStore } from "./retrying-store.ts";
export { isStoreError, StoreError, type StoreErrorKind } from "./store-error.ts";
