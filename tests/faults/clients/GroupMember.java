import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.CommitFailedException;
import org.apache.kafka.clients.consumer.ConsumerRebalanceListener;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.RebalanceInProgressException;
import org.apache.kafka.common.errors.StaleMemberEpochException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.UnknownMemberIdException;

/** Reads the plain topic in a group, commits what it has read, and asks for its commits back. */
final class GroupMember implements Runnable, ConsumerRebalanceListener {
  private static final long PHASE_NANOS = 4_000_000_000L;
  private static final long START_NANOS = System.nanoTime();
  /** By group, the highest commit that any member has had acknowledged. */
  private static final Map<String, Map<TopicPartition, Long>> COMMITTED = new ConcurrentHashMap<>();
  /** Puts the events of all members in one order. */
  private static final AtomicLong EVENTS = new AtomicLong();

  private final String group;
  private final List<String> protocols;
  private final Map<TopicPartition, Long> committed;
  private final Map<TopicPartition, Long> gainedAt = new HashMap<>();

  /** It speaks each protocol in turn for one phase, and leaves and joins to change. */
  GroupMember(String group, String... protocols) {
    this.group = group;
    this.protocols = List.of(protocols);
    committed = COMMITTED.computeIfAbsent(group, name -> new ConcurrentHashMap<>());
  }

  @Override
  public void run() {
    while (!isAllCommitted()) {
      String protocol = protocolNow();
      try (var consumer = Clients.consumer(settings(protocol))) {
        consumer.subscribe(List.of(Clients.PLAIN), this);
        while (!isAllCommitted() && (Clients.ends != null || protocol.equals(protocolNow()))) {
          try {
            readAndCommit(consumer, protocol);
          } catch (CommitFailedException | RebalanceInProgressException | TimeoutException
              | StaleMemberEpochException | UnknownMemberIdException passing) {
            System.err.println("The group member goes on after " + passing);
          }
          LockSupport.parkNanos(50_000_000);
        }
      }
      gainedAt.clear();
    }
  }

  @Override
  public void onPartitionsAssigned(Collection<TopicPartition> partitions) {
    for (var partition : partitions) gainedAt.put(partition, EVENTS.incrementAndGet());
  }

  @Override
  public void onPartitionsRevoked(Collection<TopicPartition> partitions) {
    gainedAt.keySet().removeAll(partitions);
  }

  private String protocolNow() {
    return protocols.get((int) ((System.nanoTime() - START_NANOS) / PHASE_NANOS % protocols.size()));
  }

  private Map<String, Object> settings(String protocol) {
    Map<String, Object> settings = new HashMap<>(Map.of(
        "group.id", group,
        "group.protocol", protocol,
        "auto.offset.reset", "earliest",
        "max.poll.interval.ms", 10_000,
        "default.api.timeout.ms", 5000));
    if (protocol.equals("classic")) settings.putAll(Map.of("session.timeout.ms", 6000, "heartbeat.interval.ms", 300));
    return settings;
  }

  private boolean isAllCommitted() {
    return Clients.ends != null && Clients.partitionsOf(Clients.PLAIN).stream()
        .allMatch(each -> committed.getOrDefault(each, 0L) >= Clients.ends.get(each));
  }

  private void readAndCommit(KafkaConsumer<String, String> consumer, String protocol) {
    for (var record : consumer.poll(Clients.POLL)) Clients.report("read", record);

    Map<TopicPartition, Long> before = Map.copyOf(committed);
    Map<TopicPartition, Long> held = Map.copyOf(gainedAt);
    consumer.committed(held.keySet()).forEach((partition, fetched) ->
        Clients.report("offset", partition.partition(), before.getOrDefault(partition, -1L), fetched == null ? -1 : fetched.offset()));

    Map<TopicPartition, OffsetAndMetadata> positions = new HashMap<>();
    for (var partition : held.keySet()) positions.put(partition, new OffsetAndMetadata(consumer.position(partition)));
    long sentAt = EVENTS.incrementAndGet();
    consumer.commitSync(positions);
    positions.forEach((partition, position) -> {
      committed.merge(partition, position.offset(), Math::max);
      Clients.report("owned", partition.partition(), held.get(partition), sentAt, group, protocol);
    });
  }
}
