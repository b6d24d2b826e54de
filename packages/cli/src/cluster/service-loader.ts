import type { Role } from "@millrace/metadata";
import type { RunningService, StartService } from "@millrace/runtime";
import type { StartedService } from "./runner.ts";

export interface ServiceModule {
  /** Starts the service on the real network, store and disk. */
  readonly start: StartService<StartedService>;
  /** Gives it the whole process. */
  main(args: readonly string[]): Promise<RunningService<StartedService>>;
}

/** A process loads only the service that it runs. */
const LOADERS: Record<Role, () => Promise<ServiceModule>> = {
  controller: () => import("@millrace/controller/main"),
  broker: () => import("@millrace/broker/main"),
  coordinator: () => import("@millrace/group-coordinator/main"),
  gateway: () => import("@millrace/gateway/main"),
};

export function isRole(name: string): name is Role {
  return Object.hasOwn(LOADERS, name);
}

export function loadService(role: Role): Promise<ServiceModule> {
  return LOADERS[role]();
}
