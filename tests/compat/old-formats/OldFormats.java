import java.time.Duration;
import java.util.*;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.apache.kafka.common.serialization.*;

/** "write" fills a topic for each codec in each of the three formats in turn. "read" prints the topics' records. */
public class OldFormats {
  static final List<String> FORMATS = List.of("0.9.0", "0.10.2", "2.8");
  static final Map<String, String> CODECS =
      Map.of("plain", "none", "gzip", "gzip", "snappy", "snappy", "lz4", "lz4", "stamped", "gzip", "compacted", "lz4");
  static final Random RANDOM = new Random(1);

  public static void main(String[] args) throws Exception {
    if (args[0].equals("write")) write(args[1]);
    else read(args[1]);
  }

  static void write(String broker) throws Exception {
    try (Admin admin = Admin.create(Map.<String, Object>of("bootstrap.servers", broker))) {
      List<NewTopic> topics = new ArrayList<>();
      for (String topic : CODECS.keySet()) {
        topics.add(new NewTopic(topic, 1, (short) 1).configs(Map.of(
            "message.format.version", FORMATS.get(0),
            "segment.bytes", topic.equals("compacted") ? "9000" : "20000",
            "index.interval.bytes", "200",
            "retention.ms", "-1",
            "cleanup.policy", topic.equals("compacted") ? "compact" : "delete",
            "min.cleanable.dirty.ratio", "0.01",
            "message.timestamp.type", topic.equals("stamped") ? "LogAppendTime" : "CreateTime",
            "max.message.bytes", "2000")));
      }
      admin.createTopics(topics).all().get();
      for (String topic : CODECS.keySet()) {
        Map<String, Object> settings =
            Map.of("bootstrap.servers", broker, "compression.type", CODECS.get(topic), "batch.size", 700, "linger.ms", 50);
        try (Producer<String, String> producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
          for (int round = 0; round < FORMATS.size(); round++) {
            if (round > 0) raiseFormat(admin, producer, topic, round);
            for (int index = 0; index < 100; index++) {
              // Every third key stays unique, so that compaction leaves gaps inside the wrappers.
              String key = index % 3 == 0 ? "k" + round + "-" + index : "k" + index % 7;
              producer.send(new ProducerRecord<>(topic, 0, 1_600_000_000_000L + index, key, index % 20 == 0 ? null : text(40)));
            }
            producer.flush();
          }
        }
      }
    }
  }

  /** A broker applies a config later. The limit on size changes with the format, and shows when it has. */
  static void raiseFormat(Admin admin, Producer<String, String> producer, String topic, int round) throws Exception {
    Collection<AlterConfigOp> changes = List.of(
        new AlterConfigOp(new ConfigEntry("message.format.version", FORMATS.get(round)), AlterConfigOp.OpType.SET),
        new AlterConfigOp(new ConfigEntry("max.message.bytes", String.valueOf(2000 << round)), AlterConfigOp.OpType.SET));
    admin.incrementalAlterConfigs(Map.of(new ConfigResource(ConfigResource.Type.TOPIC, topic), changes)).all().get();
    while (true) {
      try {
        producer.send(new ProducerRecord<>(topic, 0, "large", text(1600 << round))).get();
        return;
      } catch (ExecutionException refused) {
        if (!(refused.getCause() instanceof RecordTooLargeException)) throw refused;
      }
    }
  }

  static String text(int length) {
    byte[] bytes = new byte[length * 3 / 4];
    RANDOM.nextBytes(bytes);
    return Base64.getEncoder().encodeToString(bytes);
  }

  static void read(String broker) {
    Map<String, Object> settings = Map.of("bootstrap.servers", broker);
    try (Consumer<String, String> consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      for (String topic : new TreeSet<>(CODECS.keySet())) {
        List<TopicPartition> partition = List.of(new TopicPartition(topic, 0));
        consumer.assign(partition);
        consumer.seekToBeginning(partition);
        long end = consumer.endOffsets(partition).get(partition.get(0));
        while (consumer.position(partition.get(0)) < end) {
          for (ConsumerRecord<String, String> record : consumer.poll(Duration.ofSeconds(1)))
            System.out.println(String.join(" ", topic, "" + record.offset(), "" + record.timestamp(), record.key(), "" + record.value()));
        }
      }
    }
  }
}
