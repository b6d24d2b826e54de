import type { Role } from "@millrace/metadata";
import type { Running, StartService } from "@millrace/runtime";
import type { StartedService } from "./cluster/runner.ts";

export interface ServiceModule {
  /** Starts the service on the real network, store and disk. */
  readonly start: StartService<StartedService>;
  /** Gives it the whole process. */
  main(args: readonly string[]): Promise<Running<StartedService>>;
}

/** A process loads only the service that it runs. */
const LOADERS: Record<Role, () => Promise<ServiceModule>> = {
  controller: () => import("@millrace/controller/main").catch(missing),
  broker: () => import("@millrace/broker/main").catch(missing),
  coordinator: () => import("@millrace/group-coordinator/main").catch(missing),
  gateway: () => import("@millrace/gateway/main").catch(missing),
};

export function isRole(name: string): name is Role {
  return Object.hasOwn(LOADERS, name);
}

export function loadService(role: Role): Promise<ServiceModule> {
  return LOADERS[role]();
}

function missing(cause: unknown): never {
  throw new Error("This build lacks the service.", { cause });
}
