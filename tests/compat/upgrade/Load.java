import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.LongDeserializer;
import org.apache.kafka.common.serialization.LongSerializer;

/**
 * BOOTSTRAP: until its input ends, writes 0, 1, 2... to each of three partitions of two topics, and reads them in a
 * group. "plain" has an idempotent producer. "atomic" has transactions, between which some that wrote -1 are aborted.
 * Any error ends it.
 */
public final class Load {
  private static final int PARTITIONS = 3;
  private static volatile boolean writing = true;
  private static volatile long plainCount;
  private static volatile long atomicCount;
  private static volatile long total = Long.MAX_VALUE;

  public static void main(String[] args) throws Exception {
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> fail(error));
    var writers = List.of(new Thread(() -> writePlain(args[0])), new Thread(() -> writeAtomic(args[0])));
    var reader = new Thread(() -> read(args[0]));
    writers.forEach(Thread::start);
    reader.start();
    System.in.readAllBytes();
    writing = false;
    for (Thread writer : writers) writer.join();
    total = PARTITIONS * (plainCount + atomicCount);
    reader.join();
    System.out.println("wrote " + plainCount + " " + atomicCount);
  }

  private static void writePlain(String bootstrap) {
    try (var producer = new KafkaProducer<>(settings(bootstrap, Map.of()), new LongSerializer(), new LongSerializer())) {
      for (; writing; plainCount++) {
        sendToAll(producer, "plain", plainCount);
        LockSupport.parkNanos(10_000_000);
      }
    }
  }

  private static void writeAtomic(String bootstrap) {
    var settings = settings(bootstrap, Map.of("transactional.id", "upgrade"));
    try (var producer = new KafkaProducer<>(settings, new LongSerializer(), new LongSerializer())) {
      producer.initTransactions();
      for (int round = 0; writing; round++) {
        boolean commits = round % 3 != 0;
        producer.beginTransaction();
        sendToAll(producer, "atomic", commits ? atomicCount++ : -1);
        producer.flush();
        if (commits) producer.commitTransaction();
        else producer.abortTransaction();
        LockSupport.parkNanos(20_000_000);
      }
    }
  }

  private static void read(String bootstrap) {
    var settings = settings(bootstrap, Map.of("group.id", "upgrade", "auto.offset.reset", "earliest", "isolation.level", "read_committed"));
    try (var consumer = new KafkaConsumer<>(settings, new LongDeserializer(), new LongDeserializer())) {
      consumer.subscribe(List.of("plain", "atomic"));
      for (long count = 0; count < total; ) {
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          System.out.println("read " + record.topic() + "-" + record.partition() + " " + record.value());
          count++;
        }
        consumer.commitSync();
      }
    }
  }

  private static void sendToAll(KafkaProducer<Long, Long> producer, String topic, long value) {
    for (int partition = 0; partition < PARTITIONS; partition++) {
      producer.send(new ProducerRecord<>(topic, partition, null, value), (at, error) -> {
        if (error != null) fail(error);
      });
    }
  }

  /** The defaults, but for back-offs that would only make the test longer. */
  private static Map<String, Object> settings(String bootstrap, Map<String, Object> own) {
    Map<String, Object> settings = new HashMap<>(own);
    settings.putAll(Map.of("bootstrap.servers", bootstrap, "retry.backoff.max.ms", 200, "reconnect.backoff.max.ms", 200));
    return settings;
  }

  private static void fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
  }
}
