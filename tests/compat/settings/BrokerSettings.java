import java.util.List;
import org.apache.kafka.common.config.ConfigDef;

/** Prints each of the broker's settings with its default, and with each of the arguments that it allows. */
public class BrokerSettings {
  public static void main(String[] probes) {
    for (ConfigDef.ConfigKey key : kafka.server.KafkaConfig.configDef().configKeys().values()) {
      if (key.hasDefault() && key.defaultValue != null)
        System.out.println("default\t" + key.name + "\t" + ConfigDef.convertToString(key.defaultValue, key.type));
      if (List.of(ConfigDef.Type.STRING, ConfigDef.Type.LIST, ConfigDef.Type.PASSWORD, ConfigDef.Type.CLASS).contains(key.type))
        continue;
      for (String probe : probes) {
        try {
          Object value = ConfigDef.parseType(key.name, probe, key.type);
          if (key.validator != null) key.validator.ensureValid(key.name, value);
          System.out.println("allowed\t" + key.name + "\t" + probe);
        } catch (RuntimeException refused) {
          System.out.println("refused\t" + key.name + "\t" + probe);
        }
      }
    }
  }
}
