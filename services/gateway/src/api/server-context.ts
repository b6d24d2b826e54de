import type { Host, Settings } from "@millrace/runtime";
import type { CallRegistry } from "../calls/call-registry.ts";
import type { MemoryBudget } from "../limits/memory-budget.ts";
import type { CallerAuthenticator } from "../network/caller-authenticator.ts";
import type { Port } from "../network/port.ts";
import type { Modules } from "./methods.ts";

/** What the gRPC server and the HTTP server each need in order to admit a call and hand it to a module. */
export interface ServerContext {
  readonly host: Host;
  readonly settings: Settings;
  readonly port: Port;
  readonly authenticator: CallerAuthenticator;
  readonly calls: CallRegistry;
  readonly memory: MemoryBudget;
  readonly modules: Modules;
  notReady(): string | undefined;
}
