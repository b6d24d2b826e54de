import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;

/**
 * Stock clients that log in with SCRAM and are never restarted. An idempotent producer writes 0, 1, 2... to each
 * partition of "plain", and a transactional one to those of "atomic", between aborted transactions. A group reads
 * both. Any error ends the program, and so does a record that is not the next of its partition.
 */
final class Load {
  static final int PARTITIONS = 3;
  static final List<String> TOPICS = List.of("plain", "atomic");

  private final Map<String, Object> settings;
  private final List<Thread> writers = List.of(new Thread(this::writePlain), new Thread(this::writeAtomic));
  private final Thread reader = new Thread(this::read);
  private final AtomicLong plain = new AtomicLong();
  private final AtomicLong atomic = new AtomicLong();
  private final Sequence seen = new Sequence();
  private volatile boolean writing = true;
  private volatile boolean reading = true;

  /** By partition, how many records have come in order. */
  static final class Sequence {
    private final Map<String, Long> counts = new HashMap<>();

    synchronized void take(ConsumerRecord<String, String> record) {
      String partition = record.topic() + "-" + record.partition();
      long expected = counts.merge(partition, 1L, Long::sum) - 1;
      Script.expect(expected, Long.parseLong(record.value()), partition + " at offset " + record.offset());
    }

    synchronized boolean hasReached(long plain, long atomic) {
      for (int partition = 0; partition < PARTITIONS; partition++) {
        if (counts.getOrDefault("plain-" + partition, 0L) < plain) return false;
        if (counts.getOrDefault("atomic-" + partition, 0L) < atomic) return false;
      }
      return true;
    }
  }

  Load(String bootstrap) {
    settings = Script.with(Script.settings(bootstrap), Map.of(
        "security.protocol", "SASL_PLAINTEXT",
        "sasl.mechanism", "SCRAM-SHA-256",
        "sasl.jaas.config", "org.apache.kafka.common.security.scram.ScramLoginModule required username=\"alice\" password=\"alice-secret\";"));
    writers.forEach(Thread::start);
    reader.start();
  }

  /** Returns once records that are written from now on have been read. */
  void awaitProgress() throws Exception {
    long plainGoal = plain.get() + 10;
    long atomicGoal = atomic.get() + 3;
    Script.until(() -> seen.hasReached(plainGoal, atomicGoal));
  }

  /** Stops, and checks that the group has had every record, and that a new reader gets the same. */
  String finish() throws Exception {
    writing = false;
    for (Thread writer : writers) writer.join();
    Script.until(() -> seen.hasReached(plain.get(), atomic.get()));
    reading = false;
    reader.join();
    var stored = new Sequence();
    for (String topic : TOPICS) Script.readAll(topic).forEach(stored::take);
    Script.expect(true, stored.hasReached(plain.get(), atomic.get()), "whether every record is stored");
    return plain + " " + atomic;
  }

  private void writePlain() {
    try (var producer = new KafkaProducer<String, String>(settings)) {
      while (writing) {
        sendToAll(producer, "plain", plain.getAndIncrement());
        LockSupport.parkNanos(50_000_000);
      }
    }
  }

  private void writeAtomic() {
    try (var producer = new KafkaProducer<String, String>(Script.with(settings, Map.of("transactional.id", "load:atomic")))) {
      producer.initTransactions();
      for (int round = 0; writing; round++) {
        boolean commits = round % 3 != 0;
        producer.beginTransaction();
        sendToAll(producer, "atomic", commits ? atomic.getAndIncrement() : -1);
        producer.flush();
        if (commits) producer.commitTransaction();
        else producer.abortTransaction();
        LockSupport.parkNanos(150_000_000);
      }
    }
  }

  private void read() {
    try (var consumer = new KafkaConsumer<String, String>(Script.with(settings, Map.of("group.id", "load 100%")))) {
      consumer.subscribe(TOPICS);
      while (reading) {
        var records = consumer.poll(Duration.ofMillis(200));
        records.forEach(seen::take);
        if (!records.isEmpty()) consumer.commitSync();
        LockSupport.parkNanos(100_000_000);
      }
    }
  }

  private static void sendToAll(KafkaProducer<String, String> producer, String topic, long value) {
    for (int partition = 0; partition < PARTITIONS; partition++) {
      producer.send(new ProducerRecord<>(topic, partition, null, String.valueOf(value)), (at, error) -> {
        if (error != null) Script.fail(error);
      });
    }
  }
}
