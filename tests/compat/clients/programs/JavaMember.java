import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.CooperativeStickyAssignor;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;

/** The member of ../group-members.ts, through the Java client. */
public final class JavaMember implements ConsumerRebalanceListener {
  private static volatile boolean inputHasEnded;

  public static void main(String[] args) throws Exception {
    Map<String, Object> settings = new HashMap<>(Map.of(
        "bootstrap.servers", args[0], "group.id", args[2], "group.protocol", args[3], "auto.offset.reset", "earliest"));
    if (args[3].equals("classic")) {
      settings.put("partition.assignment.strategy", CooperativeStickyAssignor.class.getName());
      settings.put("heartbeat.interval.ms", 200);
    }
    Thread reader = new Thread(() -> {
      try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
        consumer.subscribe(List.of(args[2]), new JavaMember());
        while (!inputHasEnded) {
          for (var record : consumer.poll(Duration.ofMillis(100))) report("read", record.partition(), record.offset());
        }
      }
    });
    reader.setUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
    reader.start();
    System.in.readAllBytes();
    inputHasEnded = true;
    reader.join();
  }

  private static void report(String kind, int partition, long offset) {
    System.out.println(ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()) + " " + kind + " " + partition + " " + offset);
  }

  @Override
  public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
    for (var each : partitions) report("gained", each.partition(), -1);
  }

  @Override
  public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
    for (var each : partitions) report("revoked", each.partition(), -1);
  }

  @Override
  public void onPartitionsLost(Collection<TopicPartition> partitions) {
    for (var each : partitions) report("lost", each.partition(), -1);
  }
}
