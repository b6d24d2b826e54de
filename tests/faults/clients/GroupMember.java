import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.CommitFailedException;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.RebalanceInProgressException;
import org.apache.kafka.common.errors.TimeoutException;

/** Reads the plain topic in a group, commits what it has read, and asks for its commits back. */
final class GroupMember implements Runnable {
  /** The highest commit that any member has had acknowledged. */
  private static final Map<TopicPartition, Long> COMMITTED = new ConcurrentHashMap<>();

  @Override
  public void run() {
    Map<String, Object> settings = Map.of(
        "group.id", "readers",
        "auto.offset.reset", "earliest",
        "session.timeout.ms", 6000,
        "heartbeat.interval.ms", 300,
        "max.poll.interval.ms", 10_000,
        "default.api.timeout.ms", 5000);
    try (var consumer = Clients.consumer(settings)) {
      consumer.subscribe(List.of(Clients.PLAIN));
      while (!isAllCommitted()) {
        try {
          readAndCommit(consumer);
        } catch (CommitFailedException | RebalanceInProgressException | TimeoutException passing) {
          System.err.println("The group member goes on after " + passing);
        }
        LockSupport.parkNanos(50_000_000);
      }
    }
  }

  private static boolean isAllCommitted() {
    return Clients.ends != null && Clients.partitionsOf(Clients.PLAIN).stream()
        .allMatch(each -> COMMITTED.getOrDefault(each, 0L) >= Clients.ends.get(each));
  }

  private static void readAndCommit(KafkaConsumer<String, String> consumer) {
    for (var record : consumer.poll(Clients.POLL)) Clients.report("read", record);

    Map<TopicPartition, Long> before = Map.copyOf(COMMITTED);
    consumer.committed(consumer.assignment()).forEach((partition, fetched) ->
        Clients.report("offset", partition.partition(), before.getOrDefault(partition, -1L), fetched == null ? -1 : fetched.offset()));

    Map<TopicPartition, OffsetAndMetadata> positions = new ConcurrentHashMap<>();
    for (var partition : consumer.assignment()) positions.put(partition, new OffsetAndMetadata(consumer.position(partition)));
    consumer.commitSync(positions);
    positions.forEach((partition, position) -> COMMITTED.merge(partition, position.offset(), Math::max));
  }
}
