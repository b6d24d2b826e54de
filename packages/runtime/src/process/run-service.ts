import { formatAddress } from "../address.ts";
import { sleep, systemClock } from "../clock.ts";
import { errorMessage, OperatingFault } from "../fault.ts";
import { createMetrics } from "../metrics/registry.ts";
import { systemRandom } from "../random.ts";
import { refuseKafkaFolders } from "../settings/kafka-folders.ts";
import { type LoadedSettings, loadSettings } from "../settings/resolve.ts";
import { idFromName, parseSettings, type Settings, UNASSIGNED_ID, withId } from "../settings/settings.ts";
import { parseServiceArguments } from "./arguments.ts";
import { startHealthServer } from "./health-server.ts";
import type { Host, Logger, Service } from "./host.ts";
import { createLogger, type ServiceRole } from "./logger.ts";
import { withUsableWildcards } from "./wildcard-hosts.ts";

export interface RunningService<Started extends Service = Service> {
  readonly service: Started;
  readonly settings: Settings;
  readonly healthPort: number;
}

export interface StartContext {
  readonly host: Host;
  readonly settings: Settings;
  /** Aborts when the service is told to stop. A start that still waits then releases what it holds, and rejects. */
  readonly signal?: AbortSignal;
}

export type StartService<Started> = (context: StartContext) => Promise<Started>;

/** How long an aborted start gets to release what it holds. */
const ABORT_GRACE_MS = 2000;

/** Stops a service whose start has been aborted, or had finished before. */
export async function stopOnceStarted(starting: Promise<Service> | undefined): Promise<void> {
  const settled = new AbortController();
  // Whoever began the start reports its failure.
  const started = starting?.catch(() => undefined);
  const service = await Promise.race([started, sleep(systemClock, ABORT_GRACE_MS, settled.signal)]);
  settled.abort();
  await service?.stop();
}

/** Gives the whole process to one service. It never rejects: a failure ends the process with status 1. */
export async function runService<Started extends Service>(
  role: ServiceRole,
  args: readonly string[],
  start: StartService<Started>,
): Promise<RunningService<Started>> {
  const { settings: given, warnings } = loadOrExit(role, args);
  const settings = withGeneratedId(role, await withUsableWildcards(given));
  const logger = createLogger(role, settings);
  for (const warning of warnings) logger.warn(warning);

  const fatal = (error: unknown): never => exitWith(logger, error);
  process.on("uncaughtException", fatal).on("unhandledRejection", fatal);
  const host: Host = { clock: systemClock, random: systemRandom, metrics: createMetrics(), logger, fatal };

  let service: Started | undefined;
  let starting: Promise<Started> | undefined;
  const stopping = new AbortController();
  const onSignal = (signal: NodeJS.Signals): void => {
    // Ctrl-C reaches a process both from the terminal and from npm, so a repeat changes nothing.
    if (stopping.signal.aborted) return;
    stopping.abort();
    logger.info({ signal }, "Stopping");
    stopAndExit(starting, logger, settings["shutdown.timeout.ms"]).catch(fatal);
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);

  const notReady = (): string | undefined => {
    if (stopping.signal.aborted) return "stopping";
    return service === undefined ? "starting" : (service.notReady() ?? service.notCaughtUp?.());
  };
  try {
    refuseKafkaFolders(settings);
    const health = await startHealthServer(host, settings, notReady);
    logger.info({ health: formatAddress({ host: settings["health.host"], port: health.port }) }, "Starting");
    starting = start({ host, settings, signal: stopping.signal });
    service = await starting;
    logger.info("Started");
    return { service, settings, healthPort: health.port };
  } catch (error) {
    // The stop that aborted the start ends the process.
    return stopping.signal.aborted ? new Promise(() => {}) : fatal(error);
  }
}

/** Only a broker's id is tied to data. Other services may share its settings file, and get a new id at each start. */
function withGeneratedId(role: ServiceRole, settings: Settings): Settings {
  if (role === "broker" || settings["broker.id"] !== UNASSIGNED_ID) return settings;
  return withId(settings, idFromName(settings["node.name"] ?? systemRandom.bytes(16).toString("hex")));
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

async function stopAndExit(
  starting: Promise<Service> | undefined,
  logger: Logger,
  timeoutMs: number,
): Promise<never> {
  const tooSlow = `shutdown.timeout.ms: the service did not stop within ${timeoutMs} ms, so it exits as it is.`;
  systemClock.after(timeoutMs, () => exitWith(logger, new OperatingFault(tooSlow)));
  await stopOnceStarted(starting);
  logger.info("Stopped");
  return process.exit(0);
}

function exitWith(logger: Logger, error: unknown): never {
  logger.level = "fatal";
  if (error instanceof OperatingFault) logger.fatal(error.message);
  else logger.fatal({ err: error }, errorMessage(error));
  return process.exit(1);
}
