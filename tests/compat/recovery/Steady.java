import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.LongDeserializer;
import org.apache.kafka.common.serialization.LongSerializer;

/** BOOTSTRAP TOPIC: writes numbers and reads them in a group, with default settings, until its input ends. Any error ends it. */
public final class Steady {
  private static volatile long total = Long.MAX_VALUE;

  public static void main(String[] args) throws Exception {
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> fail(error));
    AtomicBoolean writing = new AtomicBoolean(true);
    Thread writer = new Thread(() -> write(args[0], args[1], writing));
    Thread reader = new Thread(() -> read(args[0], args[1]));
    writer.start();
    reader.start();
    System.in.readAllBytes();
    writing.set(false);
    writer.join();
    reader.join();
    System.out.println("wrote " + total);
  }

  private static void write(String bootstrap, String topic, AtomicBoolean writing) {
    long next = 0;
    try (var producer = new KafkaProducer<>(Map.of("bootstrap.servers", bootstrap), new LongSerializer(), new LongSerializer())) {
      for (; writing.get(); next++) {
        producer.send(new ProducerRecord<>(topic, next, next), (at, error) -> {
          if (error != null) fail(error);
        });
        java.util.concurrent.locks.LockSupport.parkNanos(2_000_000);
      }
    }
    total = next;
  }

  private static void read(String bootstrap, String topic) {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "group.id", "steady", "auto.offset.reset", "earliest");
    try (var consumer = new KafkaConsumer<>(settings, new LongDeserializer(), new LongDeserializer())) {
      consumer.subscribe(List.of(topic));
      for (long count = 0; count < total; ) {
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          System.out.println("read " + record.partition() + " " + record.value());
          count++;
        }
        consumer.commitSync();
      }
    }
  }

  private static void fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
  }
}
