import { type DestinationStream, type Logger, pino } from "pino";
import { hasGivenId, type Settings } from "../settings/settings.ts";

export type ServiceRole = "broker" | "controller" | "coordinator" | "gateway";

/** One JSON object a line. The default destination is standard output, written synchronously. */
export function createLogger(role: ServiceRole, settings: Settings, destination?: DestinationStream): Logger {
  const id = settings["broker.id"];
  // A broker that was given no id adds it once it has one.
  const hasId = role !== "broker" || hasGivenId(settings);
  return pino(
    {
      level: settings["log.level"],
      base: { service: role, ...(hasId && { serviceId: id }), pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      serializers: { err: pino.stdSerializers.err, error: pino.stdSerializers.err },
    },
    destination ?? pino.destination({ fd: 1, sync: true }),
  );
}
