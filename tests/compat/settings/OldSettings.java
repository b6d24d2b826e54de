import org.apache.kafka.common.config.ConfigDef;

/** Prints each setting of a Kafka that runs on ZooKeeper, with its default. */
public class OldSettings {
  public static void main(String[] args) throws Exception {
    Object companion = Class.forName("kafka.server.KafkaConfig$").getField("MODULE$").get(null);
    ConfigDef definitions = (ConfigDef) companion.getClass().getMethod("configDef").invoke(companion);
    for (ConfigDef.ConfigKey key : definitions.configKeys().values()) {
      boolean hasDefault = key.hasDefault() && key.defaultValue != null;
      System.out.println(key.name + "\t" + (hasDefault ? ConfigDef.convertToString(key.defaultValue, key.type) : ""));
    }
  }
}
