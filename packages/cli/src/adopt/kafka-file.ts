/** A Kafka broker's settings, and the ZooKeeper that they name. */
import { randomUuid } from "@millrace/protocol";
import {
  createLogger,
  createMetrics,
  type Environment,
  type Host,
  loadSettings,
  OperatingFault,
  parseSettings,
  type Settings,
  systemClock,
  systemRandom,
} from "@millrace/runtime";
import {
  openStore,
  type Session,
  type StoreSurvey,
  surveyStore,
  withAdoptionLock,
} from "@millrace/zookeeper";
import { printNote } from "../admin/output/terminal.ts";

export interface KafkaFile {
  readonly file: string;
  readonly environment: Environment;
  /** Each is name=value. */
  readonly flags: readonly string[];
}

export function loadKafkaSettings(file: KafkaFile): Settings {
  return loadSettings({ ...file, flags: ["kafka.defaults.enable=true", ...file.flags] }).settings;
}

export async function withSession<Result>(
  settings: Settings,
  isReadOnly: boolean,
  use: (session: Session) => Promise<Result>,
): Promise<Result> {
  if (!settings.given.has("zookeeper.connect"))
    throw new OperatingFault(
      "zookeeper.connect is not set. Give the file of a Kafka broker that runs on ZooKeeper.",
    );
  const logger = createLogger("broker", parseSettings());
  logger.level = "silent";
  const fatal = (error: unknown): never => {
    throw error;
  };
  const host: Host = { clock: systemClock, random: systemRandom, metrics: createMetrics(), logger, fatal };
  const session = await openStore(host, settings, { isReadOnly }).connect();
  return use(session).finally(() => session.close());
}

export function survey(session: Session): Promise<StoreSurvey> {
  return surveyStore(session, () => randomUuid(systemRandom));
}

/** No other run converts ZooKeeper meanwhile. */
export function exclusively<Result>(session: Session, work: () => Promise<Result>): Promise<Result> {
  const onWait = (): void =>
    printNote("Waiting for another millrace adopt, or for the session of one that was killed.");
  return withAdoptionLock(session, onWait, work);
}
