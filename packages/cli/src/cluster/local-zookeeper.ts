import {
  type Ensemble,
  type EnsembleOptions,
  type Installation,
  startZooKeeper,
} from "@millrace/zookeeper/server";

const ATTEMPTS = 3;

/** Java is told its ports in advance, so another process can take one first. Then others are tried. */
export async function startZooKeeperOnFreePorts(
  installation: Installation,
  options: EnsembleOptions,
): Promise<Ensemble> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await startZooKeeper(installation, attempt === 1 ? options : { ...options, ports: [] });
    } catch (error) {
      if (attempt === ATTEMPTS) throw error;
    }
  }
}
