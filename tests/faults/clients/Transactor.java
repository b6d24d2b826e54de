import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;

/** Each transaction writes a record to every partition, and its own number as a group's offset. One in four aborts. */
public final class Transactor implements Runnable {
  /** As in history/events.ts. */
  private static final long FIRST_OF_VERSION_1 = 1_000_000_000;
  private static final TopicPartition POSITION = new TopicPartition(Clients.PLAIN, 0);

  /** Its transactional id, and its group. */
  private final String name;
  private long next;

  /** The library on the classpath decides which version of the protocol is spoken. The checker confirms that it is this one. */
  Transactor(int version) {
    name = nameOf(version);
    next = version == 1 ? FIRST_OF_VERSION_1 : 0;
  }

  /** BOOTSTRAP PARTITIONS: for a library from before version 2, which needs a JVM of its own. It runs until its input ends. */
  public static void main(String[] args) throws Exception {
    Clients.configure(args);
    Thread writer = new Thread(new Transactor(1));
    writer.start();
    System.in.readAllBytes();
    Clients.writing = false;
    writer.join();
  }

  @Override
  public void run() {
    ConsumerGroupMetadata group;
    try (var consumer = Clients.consumer(Map.of("group.id", name))) {
      group = consumer.groupMetadata();
    }
    for (; ; ) {
      try (var producer = Clients.producer(Map.of("transactional.id", name, "transaction.timeout.ms", 60_000))) {
        producer.initTransactions();
        while (Clients.writing) transact(producer, group, next++);
        return;
      } catch (KafkaException error) {
        error.printStackTrace();
        Clients.report("refused", "transaction", (next - 1) + ":", error, error.getCause());
      }
    }
  }

  static void reportPositions() throws Exception {
    for (int version : List.of(1, 2)) {
      String name = nameOf(version);
      try (var consumer = Clients.consumer(Map.of("group.id", name, "isolation.level", "read_committed"));
          Admin admin = Admin.create(Map.of("bootstrap.servers", Clients.bootstrap))) {
        OffsetAndMetadata position = consumer.committed(Set.of(POSITION)).get(POSITION);
        int epoch = admin.describeTransactions(List.of(name)).description(name).get().producerEpoch();
        Clients.report("position", version, position == null ? -1 : position.offset(), epoch);
      }
    }
  }

  private static String nameOf(int version) {
    return "transactor-" + version;
  }

  private static void transact(KafkaProducer<String, String> producer, ConsumerGroupMetadata group, long number) {
    String id = Long.toString(number);
    producer.beginTransaction();
    // With a pause between its records, a transaction that is ended early shows as a partial one.
    for (int partition = 0; partition < Clients.partitions; partition++) {
      producer.send(Clients.record(Clients.ATOMIC, partition, id));
      LockSupport.parkNanos(15_000_000);
    }
    producer.sendOffsetsToTransaction(Map.of(POSITION, new OffsetAndMetadata(number)), group);
    producer.flush();
    if (number % 4 == 3) {
      producer.abortTransaction();
      return;
    }
    Clients.report("committing", id);
    producer.commitTransaction();
    Clients.report("committed", id);
  }
}
