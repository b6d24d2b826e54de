import { lookup } from "node:dns/promises";
import { errorMessage, type Logger, parseAddress, type Settings } from "@millrace/runtime";
import { canonicalAddress } from "@millrace/security";

export const ADDRESS_LIMITS_SETTING = "max.connections.per.ip.overrides";

/** The limit of each address that has its own. As in Kafka, a name is looked up once, when the setting is read. */
export async function addressLimits(settings: Settings, logger: Logger): Promise<Map<string, number>> {
  const limitsOf = async (pair: string): Promise<[string, number][]> => {
    // HOST:COUNT is written like HOST:PORT.
    const { host, port: limit } = parseAddress(pair);
    try {
      return (await lookup(host, { all: true })).map(({ address }) => [canonicalAddress(address), limit]);
    } catch (error) {
      logger.warn(
        `${ADDRESS_LIMITS_SETTING}: ${host} gets no limit of its own, as it has no address (${errorMessage(error)}).`,
      );
      return [];
    }
  };
  return new Map((await Promise.all(settings[ADDRESS_LIMITS_SETTING].map(limitsOf))).flat());
}
