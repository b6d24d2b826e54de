import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/**
 * BOOTSTRAP TOPIC GROUP SHARE: joins a consumer group, and leaves once it has a record and so many
 * partitions. Prints the seconds from subscribing until each of the two.
 */
public final class Newcomer {
  public static void main(String[] args) {
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", args[0], "group.id", args[2], "group.protocol", "consumer",
        "auto.offset.reset", "earliest", "enable.auto.commit", false);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      long start = System.nanoTime();
      long firstRecord = 0;
      long wholeShare = 0;
      consumer.subscribe(List.of(args[1]));
      while (firstRecord == 0 || wholeShare == 0) {
        boolean hasRecords = !consumer.poll(Duration.ofMillis(20)).isEmpty();
        long elapsed = System.nanoTime() - start;
        if (firstRecord == 0 && hasRecords) firstRecord = elapsed;
        if (wholeShare == 0 && consumer.assignment().size() >= Integer.parseInt(args[3])) wholeShare = elapsed;
      }
      System.out.println(firstRecord / 1e9 + " " + wholeShare / 1e9);
    }
  }
}
