import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type {
  ClusterMember,
  DescribeCallerResponse,
  DescribeClusterResponse,
  Operation,
  Role,
} from "../generated/api.ts";
import { type Query, SLOW_MS, useQuery } from "./query.ts";

type Short<Name> = Name extends `OPERATION_${infer Rest}` ? Rest : never;
/** Decides only what is offered. The brokers decide what is allowed. */
export type IsAllowed = (operation: Short<Operation>) => boolean;

export const Caller = createContext<DescribeCallerResponse | undefined>(undefined);
export const Cluster = createContext<Query<DescribeClusterResponse>>({});

export const useCluster = (): Query<DescribeClusterResponse> => useContext(Cluster);
export const useHasAuthorizer = (): boolean => useContext(Caller)?.authorizationEnabled ?? true;

function isAllowedBy(hasAuthorizer: boolean, operations: readonly Operation[] = []): IsAllowed {
  return (operation) => !hasAuthorizer || operations.includes(`OPERATION_${operation}`);
}

export function useClusterPermissions(): IsAllowed {
  return isAllowedBy(useHasAuthorizer(), useContext(Caller)?.clusterOperations);
}

/** Undefined until they are known. */
export function usePermissions(kind: "topics" | "groups", name: string): IsAllowed | undefined {
  const hasAuthorizer = useHasAuthorizer();
  const { data, error } = useQuery("DescribeCaller", hasAuthorizer ? { [kind]: [name] } : undefined, SLOW_MS);
  return hasAuthorizer && !data && !error
    ? undefined
    : isAllowedBy(hasAuthorizer, data?.[kind][0]?.operations);
}

export function membersOf(cluster: DescribeClusterResponse | undefined, role: Role): ClusterMember[] {
  return cluster?.members.filter((member) => member.role === role) ?? [];
}
