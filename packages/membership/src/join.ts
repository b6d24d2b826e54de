import { followLogLevel } from "@millrace/metadata";
import { newerOf, positionOfImage } from "@millrace/zookeeper";
import { HeartbeatSender, type HeartbeatSettings } from "./heartbeat-sender.ts";
import type { ClusterLink } from "./link.ts";
import { type HelloDetails, MetadataStream } from "./metadata-stream.ts";
import { type ControllerTarget, Registrar, type RegistrarOptions } from "./registrar.ts";

export interface JoinOptions extends RegistrarOptions {
  /** A broker's report on its replicas. It is sent in the `Hello` each time that the metadata stream opens. */
  readonly report?: () => HelloDetails;
  /** For a broker, whose silence the controller should notice sooner than ZooKeeper does. */
  readonly heartbeat?: HeartbeatSettings;
}

export interface Membership {
  /** Its first delta comes later than `joinCluster` returns, so listeners added at once miss nothing. */
  readonly link: ClusterLink;
  /**
   * Resolves with the first snapshot, for which it waits as long as there is no controller.
   * Rejects if ZooKeeper is out of reach, the id is taken or the cluster is refused.
   */
  readonly admitted: Promise<void>;
  /** Removes the registration and closes the link's channels. */
  leave(): Promise<void>;
}

export function joinCluster(options: JoinOptions): Membership {
  const { host, transport, member, report = () => ({}) } = options;
  const link = new MetadataStream(host, transport, member, report);
  const store = link.zooKeeper.observe(options.store, host.clock);
  let followed: ControllerTarget | undefined;
  const heartbeats = options.heartbeat && new HeartbeatSender(transport, member.id, options.heartbeat);
  link.onDelta(() => followed && heartbeats?.update(followed, link.image));
  const registrar = new Registrar(
    { ...options, store },
    {
      seen: () => newerOf(positionOfImage(link.image), options.seen?.()),
      onController(target) {
        followed = target;
        link.follow(target);
      },
      onProblem(problem) {
        if (problem === link.zooKeeper.dataProblem) return;
        if (problem === undefined) host.logger.info("ZooKeeper holds the cluster's metadata again.");
        else host.logger.error(problem);
        link.zooKeeper.setDataProblem(problem);
      },
    },
  );
  // A controller's stream brings it no configs.
  const applyLogLevel = member.role === "controller" ? undefined : followLogLevel(host.logger, member);
  link.onDelta(({ position, isSnapshot }) => {
    applyLogLevel?.(link.image);
    host.logger.debug({ position, isSnapshot }, "Applied metadata");
  });
  const admitted = new Promise<void>((resolve, reject) => {
    const stopListening = link.onDelta(() => {
      stopListening();
      resolve();
    });
    registrar.run().catch((error: unknown) => (link.epoch === -1 ? reject(error) : host.fatal(error)));
  });
  return {
    link,
    admitted,
    async leave() {
      link.close();
      heartbeats?.stop();
      await registrar.stop();
    },
  };
}
