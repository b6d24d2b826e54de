import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.ConsumerGroupMetadata;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;

/** Each transaction writes a record to every partition, and its own number as a group's offset. One in four aborts. */
final class Transactor implements Runnable {
  private static final String GROUP = "transactor";
  private static final TopicPartition POSITION = new TopicPartition(Clients.PLAIN, 0);

  private long next = 0;

  @Override
  public void run() {
    ConsumerGroupMetadata group;
    try (var consumer = Clients.consumer(Map.of("group.id", GROUP))) {
      group = consumer.groupMetadata();
    }
    for (; ; ) {
      try (var producer = Clients.producer(Map.of("transactional.id", "transactor", "transaction.timeout.ms", 60_000))) {
        producer.initTransactions();
        while (Clients.writing) transact(producer, group, next++);
        return;
      } catch (KafkaException error) {
        error.printStackTrace();
        Clients.report("refused", "transaction", (next - 1) + ":", error, error.getCause());
      }
    }
  }

  static void reportPosition() {
    try (var consumer = Clients.consumer(Map.of("group.id", GROUP, "isolation.level", "read_committed"))) {
      OffsetAndMetadata position = consumer.committed(Set.of(POSITION)).get(POSITION);
      Clients.report("position", position == null ? -1 : position.offset());
    }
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
