import { systemClock } from "../clock.ts";
import { errorMessage, OperatingFault } from "../fault.ts";
import type { Host, Logger, Service } from "../host.ts";
import { createMetrics } from "../metrics/registry.ts";
import { systemRandom } from "../random.ts";
import { type LoadedSettings, loadSettings } from "../settings/resolve.ts";
import { parseSettings, type Settings } from "../settings/settings.ts";
import { parseServiceArguments } from "./arguments.ts";
import { startHealthServer } from "./health-server.ts";
import { createLogger, type ServiceRole } from "./logger.ts";

export interface Running<Started extends Service = Service> {
  readonly service: Started;
  readonly settings: Settings;
  readonly healthPort: number;
}

export type StartService<Started> = (context: { host: Host; settings: Settings }) => Promise<Started>;

/** Gives the whole process to one service. It never rejects: a failure ends the process with status 1. */
export async function runService<Started extends Service>(
  role: ServiceRole,
  args: readonly string[],
  start: StartService<Started>,
): Promise<Running<Started>> {
  const { settings, warnings } = loadOrExit(role, args);
  const logger = createLogger(role, settings);
  for (const warning of warnings) logger.warn(warning);

  const fatal = (error: unknown): never => exitWith(logger, error);
  process.on("uncaughtException", fatal).on("unhandledRejection", fatal);
  const host: Host = { clock: systemClock, random: systemRandom, metrics: createMetrics(), logger, fatal };

  let service: Started | undefined;
  let isStopping = false;
  const onSignal = (signal: NodeJS.Signals): void => {
    // Ctrl-C reaches a process both from the terminal and from npm, so a repeat changes nothing.
    if (isStopping) return;
    isStopping = true;
    logger.info({ signal }, "Stopping");
    stopAndExit(service, logger, settings["shutdown.timeout.ms"]).catch(fatal);
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);

  const notReady = (): string | undefined => {
    if (isStopping) return "stopping";
    return service === undefined ? "starting" : service.notReady();
  };
  try {
    const health = await startHealthServer(host, settings, notReady);
    logger.info({ health: `${settings["health.host"]}:${health.port}` }, "Starting");
    service = await start({ host, settings });
    logger.info("Started");
    return { service, settings, healthPort: health.port };
  } catch (error) {
    return fatal(error);
  }
}

function loadOrExit(role: ServiceRole, args: readonly string[]): LoadedSettings {
  try {
    return loadSettings({ ...parseServiceArguments(args), environment: process.env });
  } catch (error) {
    if (!(error instanceof OperatingFault)) return exitWith(createLogger(role, parseSettings()), error);
    console.error(error.message);
    return process.exit(1);
  }
}

/** A service that is still starting has nothing to hand over. */
async function stopAndExit(service: Service | undefined, logger: Logger, timeoutMs: number): Promise<never> {
  const tooSlow = `shutdown.timeout.ms: the service did not stop within ${timeoutMs} ms, so it exits as it is.`;
  systemClock.after(timeoutMs, () => exitWith(logger, new OperatingFault(tooSlow)));
  await service?.stop();
  logger.info("Stopped");
  return process.exit(0);
}

function exitWith(logger: Logger, error: unknown): never {
  logger.level = "fatal";
  if (error instanceof OperatingFault) logger.fatal(error.message);
  else logger.fatal({ err: error }, errorMessage(error));
  return process.exit(1);
}
