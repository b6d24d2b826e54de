import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * BOOTSTRAP PARTITIONS: runs stock clients until its input ends, and then reads every partition whole.
 * It checks nothing: each thing that a client is told becomes a line, as history/events.ts describes.
 */
public final class Clients {
  static final String PLAIN = "plain";
  static final String ATOMIC = "atomic";
  static final Duration POLL = Duration.ofMillis(100);
  private static final String PADDING = "x".repeat(1000);

  static String bootstrap;
  static int partitions;
  static volatile boolean writing = true;
  /** Where each partition ends, once the writers have finished. */
  static volatile Map<TopicPartition, Long> ends;

  static void configure(String[] args) {
    bootstrap = args[0];
    partitions = Integer.parseInt(args[1]);
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
  }

  public static void main(String[] args) throws Exception {
    configure(args);
    createTopics();
    List<Thread> writers = start(Clients::writePlain, new Transactor(2));
    List<Thread> readers = start(
        new GroupMember("classic", "classic"),
        new GroupMember("classic", "classic"),
        // This group is of the consumer protocol alone, then mixed, then classic, and then mixed again.
        new GroupMember("changing", "consumer", "consumer", "classic", "classic", "consumer"),
        new GroupMember("changing", "consumer", "consumer", "consumer", "classic", "classic"),
        new QueueWorkers(),
        () -> readToEnd("read", ATOMIC, ""));
    // Each broker has a rack to itself, so these read most partitions from a follower.
    List<Thread> rackReaders = start(() -> readToEnd("read", PLAIN, "rack-1"), () -> readToEnd("read", ATOMIC, "rack-2"));

    System.in.readAllBytes();
    writing = false;
    for (Thread writer : writers) writer.join();
    try (var consumer = consumer(Map.of("isolation.level", "read_uncommitted"))) {
      List<TopicPartition> all = new ArrayList<>(partitionsOf(PLAIN));
      all.addAll(partitionsOf(ATOMIC));
      ends = consumer.endOffsets(all);
    }
    for (Thread reader : readers) reader.join();
    for (Thread reader : rackReaders) reader.join();
    readToEnd("stored", PLAIN, "");
    readToEnd("stored", ATOMIC, "");
    Transactor.reportPositions();
  }

  static void report(Object... words) {
    System.out.println(Arrays.stream(words).map(String::valueOf).collect(Collectors.joining(" ")));
  }

  static void report(String kind, ConsumerRecord<String, String> record) {
    String id = record.value().equals(record.key() + PADDING) ? record.key() : "garbled";
    report(kind, record.topic(), record.partition(), record.offset(), id, record.timestamp());
  }

  static ProducerRecord<String, String> record(String topic, int partition, String id) {
    return new ProducerRecord<>(topic, partition, id, id + PADDING);
  }

  static List<TopicPartition> partitionsOf(String topic) {
    return IntStream.range(0, partitions).mapToObj(index -> new TopicPartition(topic, index)).toList();
  }

  static KafkaProducer<String, String> producer(Map<String, Object> own) {
    var settings = settings(own);
    settings.putAll(Map.of("delivery.timeout.ms", Integer.MAX_VALUE, "max.block.ms", 600_000));
    return new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
  }

  static KafkaConsumer<String, String> consumer(Map<String, Object> own) {
    var settings = settings(own);
    settings.putAll(Map.of("enable.auto.commit", false, "fetch.max.wait.ms", 100));
    return new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
  }

  /** Short waits make clients retry while a fault still lasts. */
  static Map<String, Object> settings(Map<String, Object> own) {
    Map<String, Object> settings = new HashMap<>(Map.of(
        "bootstrap.servers", bootstrap,
        "request.timeout.ms", 1500,
        "socket.connection.setup.timeout.ms", 1000,
        "socket.connection.setup.timeout.max.ms", 1000,
        "metadata.max.age.ms", 2000,
        "retry.backoff.max.ms", 200,
        "reconnect.backoff.max.ms", 200));
    settings.putAll(own);
    return settings;
  }

  private static void createTopics() throws Exception {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", bootstrap))) {
      var configs = Map.of("segment.bytes", "1048576");
      var topics = List.of(PLAIN, ATOMIC).stream().map(name -> new NewTopic(name, partitions, (short) 3).configs(configs));
      admin.createTopics(topics.toList()).all().get();
      QueueWorkers.create(admin);
    }
  }

  private static List<Thread> start(Runnable... jobs) {
    List<Thread> threads = Arrays.stream(jobs).map(Thread::new).toList();
    threads.forEach(Thread::start);
    return threads;
  }

  /** Ids count up, so they give the order in which each partition must hold them. */
  private static void writePlain() {
    try (var producer = producer(Map.of())) {
      for (long next = 0; writing; next++) {
        String id = Long.toString(next);
        producer.send(record(PLAIN, (int) (next % partitions), id), (at, error) -> {
          if (error == null) report("acked", PLAIN, at.partition(), at.offset(), id, at.timestamp());
          else report("refused", "record", id + ":", error);
        });
        LockSupport.parkNanos(4_000_000);
      }
    }
  }

  /** A hanging transaction keeps this from ever reaching the end. */
  private static void readToEnd(String kind, String topic, String rack) {
    try (var consumer = consumer(Map.of("isolation.level", "read_committed", "auto.offset.reset", "none", "client.rack", rack))) {
      consumer.assign(partitionsOf(topic));
      for (var partition : consumer.assignment()) consumer.seek(partition, 0);
      while (ends == null || consumer.assignment().stream().anyMatch(each -> consumer.position(each) < ends.get(each))) {
        for (var record : consumer.poll(POLL)) report(kind, record);
      }
    }
  }
}
