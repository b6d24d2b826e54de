import {
  type BrokerLayers,
  brokerLayers,
  type ClusterImage,
  type ConfigValues,
  dynamicBrokerConfig,
  type MetadataDelta,
  NO_LAYERS,
  resolveTopicConfig,
  type Topic,
  type TopicConfig,
} from "@millrace/metadata";
import { findSetting, type Host, OperatingFault, parseSettings, type Settings } from "@millrace/runtime";

/** This broker's settings and topic configs, as the dynamic configs in the image change them. */
export class DynamicConfigs {
  settings: Settings;

  readonly #host: Host;
  readonly #given: ConfigValues;
  #layers: BrokerLayers = NO_LAYERS;
  /** By a topic's overrides. Topics that have none share one entry. */
  #resolved = new WeakMap<ConfigValues, TopicConfig>();
  #image: ClusterImage | undefined;

  constructor(host: Host, settings: Settings) {
    this.#host = host;
    this.settings = settings;
    this.#given = Object.fromEntries(settings.given);
  }

  topicConfig(topic: Topic): TopicConfig {
    const overrides = this.#image?.config("topics", topic.name) ?? {};
    const config = this.#resolved.get(overrides) ?? resolveTopicConfig(overrides, this.#layers);
    this.#resolved.set(overrides, config);
    return config;
  }

  /** Gives the topics whose config may have changed. For a snapshot, that is all of them. */
  apply(image: ClusterImage, { isSnapshot, configs }: MetadataDelta): Iterable<Topic> {
    this.#image = image;
    if (!isSnapshot && !configs.some(({ type }) => type === "brokers")) {
      return configs.flatMap(({ type, name }) => (type === "topics" ? (image.topics.get(name) ?? []) : []));
    }
    this.#layers = brokerLayers(image, this.settings["broker.id"], this.#given);
    this.#resolved = new WeakMap();
    this.#overlaySettings({ ...this.#layers.dynamicDefault, ...this.#layers.dynamicBroker });
    return image.topics.values();
  }

  #overlaySettings(dynamic: ConfigValues): void {
    // Kafka may have left others, such as encrypted passwords.
    const known = Object.entries(dynamic).filter(
      ([name]) =>
        findSetting(name) !== undefined && (dynamicBrokerConfig(name)?.effect ?? "nowhere") !== "nowhere",
    );
    try {
      this.settings = parseSettings({ ...this.#given, ...Object.fromEntries(known) });
    } catch (error) {
      if (!(error instanceof OperatingFault)) throw error;
      this.#host.logger.error(`The dynamic broker configs were not applied. ${error.message}`);
    }
  }
}
