import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaShareConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Share consumers of one partition, in a new group each time. BOOTSTRAP TOPIC PAYLOAD_FILE, and then one of these.
 * Each prints how many records it wrote, and then its figure.
 *
 * <ul>
 *   <li>"first": the seconds from a worker's start to its first record.
 *   <li>"drain WORKERS RECORDS": records a second, from when every worker has joined to the last record.
 *   <li>"time WORKERS RECORDS PER_SECOND DELAY_MS": the 99th percentile, in ms, from a record's send to its receipt.
 *       With a delay, it is from the time in the record's header.
 *   <li>"postpone RECORDS": writes records that are due in a day.
 * </ul>
 */
public final class Workers {
  private static final String DELIVER_AT = "millrace-deliver-at";
  /** In microseconds since 1970. A record without it is not timed. */
  private static final String DUE = "due";
  private static final Duration POLL = Duration.ofMillis(100);
  private static final long TIMEOUT_SECONDS = 120;

  private final String bootstrap;
  private final String topic;
  private final byte[] payload;
  private final String group = "workers-" + UUID.randomUUID();
  private final List<CompletableFuture<Void>> running = new ArrayList<>();
  /** The workers end when it does. It fails if one of them does. */
  private final CompletableFuture<Void> done = new CompletableFuture<>();
  private int written;

  private Workers(String[] args) throws Exception {
    bootstrap = args[0];
    topic = args[1];
    payload = Files.readAllLines(Path.of(args[2])).get(0).getBytes(StandardCharsets.UTF_8);
  }

  public static void main(String[] args) throws Exception {
    var workers = new Workers(args);
    int[] numbers = List.of(args).subList(4, args.length).stream().mapToInt(Integer::parseInt).toArray();
    try {
      double figure = switch (args[3]) {
        case "first" -> workers.first();
        case "drain" -> workers.drain(numbers[0], numbers[1]);
        case "time" -> workers.time(numbers[0], numbers[1], numbers[2], numbers[3]);
        case "postpone" -> workers.postpone(numbers[0]);
        default -> throw new IllegalArgumentException(args[3]);
      };
      System.out.println(workers.written + " " + figure);
    } finally {
      workers.done.complete(null);
    }
  }

  private double first() throws Exception {
    configure(Map.of("share.auto.offset.reset", "earliest"));
    long start = System.nanoTime();
    AtomicLong end = new AtomicLong();
    start(1, record -> {
      end.compareAndSet(0, System.nanoTime());
      done.complete(null);
    });
    awaitDone();
    return (end.get() - start) / 1e9;
  }

  private double drain(int count, int records) throws Exception {
    configure(Map.of("share.auto.offset.reset", "earliest"));
    AtomicInteger received = new AtomicInteger();
    AtomicLong end = new AtomicLong();
    AtomicLong offsetSum = new AtomicLong();
    CountDownLatch joined = start(count, record -> {
      offsetSum.addAndGet(record.offset());
      if (received.incrementAndGet() != records) return;
      end.set(System.nanoTime());
      done.complete(null);
    });
    boolean haveJoined = joined.await(TIMEOUT_SECONDS, TimeUnit.SECONDS);
    long start = System.nanoTime();
    int before = received.get();
    if (!haveJoined || before >= records) throw new IllegalStateException("Some worker got no record");
    awaitDone();
    if (offsetSum.get() != (long) records * (records - 1) / 2) throw new IllegalStateException("Not every record came once");
    return (records - before) / ((end.get() - start) / 1e9);
  }

  private double time(int count, int records, int perSecond, int delayMs) throws Exception {
    configure(delayMs == 0 ? Map.of() : Map.of("share.auto.offset.reset", "earliest", "share.delay.enable", "true"));
    var samples = LongStream.builder();
    AtomicInteger received = new AtomicInteger();
    CountDownLatch joined = start(count, record -> {
      var due = record.headers().lastHeader(DUE);
      if (due == null) return;
      long lateMicros = nowMicros() - Long.parseLong(new String(due.value(), StandardCharsets.UTF_8));
      synchronized (samples) {
        samples.add(lateMicros);
      }
      if (received.incrementAndGet() == records) done.complete(null);
    });
    try (var producer = producer(Map.of("linger.ms", 0))) {
      while (!joined.await(20, TimeUnit.MILLISECONDS) && !done.isDone()) send(producer, Map.of()).get();
      long start = System.nanoTime();
      for (long sent = 0; sent < records; sent++) {
        LockSupport.parkNanos(start + sent * 1_000_000_000 / perSecond - System.nanoTime());
        long dueMs = System.currentTimeMillis() + delayMs;
        send(producer, delayMs == 0 ? Map.of(DUE, nowMicros()) : Map.of(DUE, dueMs * 1000, DELIVER_AT, dueMs));
      }
    }
    awaitDone();
    long[] sorted = samples.build().sorted().toArray();
    if (sorted[0] < 0) throw new IllegalStateException("A record came " + -sorted[0] + " microseconds early");
    return sorted[(int) (sorted.length * 0.99)] / 1e3;
  }

  private double postpone(int records) {
    long dueMs = System.currentTimeMillis() + TimeUnit.DAYS.toMillis(1);
    try (var producer = producer(Map.of("linger.ms", 5, "batch.size", 262_144))) {
      while (written < records) send(producer, Map.of(DELIVER_AT, dueMs + written));
    }
    return 0;
  }

  /** A worker that has had its first records waits for the others, so that the time to join is in no other figure. */
  private CountDownLatch start(int count, Consumer<ConsumerRecord<byte[], byte[]>> onRecord) {
    CountDownLatch joined = new CountDownLatch(count);
    for (int index = 0; index < count; index++) {
      var worker = CompletableFuture.runAsync(() -> work(joined, onRecord), job -> new Thread(job).start());
      running.add(worker.whenComplete((none, failure) -> {
        if (failure != null) done.completeExceptionally(failure);
      }));
    }
    return joined;
  }

  private void work(CountDownLatch joined, Consumer<ConsumerRecord<byte[], byte[]>> onRecord) {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "group.id", group, "receive.buffer.bytes", -1);
    try (var consumer = new KafkaShareConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.subscribe(List.of(topic));
      for (boolean hasJoined = false; !done.isDone(); ) {
        var records = consumer.poll(POLL);
        records.forEach(onRecord);
        if (hasJoined || records.isEmpty()) continue;
        hasJoined = true;
        commit(consumer);
        joined.countDown();
        joined.await(TIMEOUT_SECONDS, TimeUnit.SECONDS);
      }
      commit(consumer);
    } catch (InterruptedException interrupted) {
      throw new IllegalStateException(interrupted);
    }
  }

  private static void commit(KafkaShareConsumer<byte[], byte[]> consumer) {
    for (var failure : consumer.commitSync().values()) if (failure.isPresent()) throw failure.get();
  }

  private void awaitDone() throws Exception {
    done.get(TIMEOUT_SECONDS, TimeUnit.SECONDS);
    for (var worker : running) worker.get(TIMEOUT_SECONDS, TimeUnit.SECONDS);
  }

  private void configure(Map<String, String> configs) throws Exception {
    if (configs.isEmpty()) return;
    var changes = configs.entrySet().stream()
        .map(each -> new AlterConfigOp(new ConfigEntry(each.getKey(), each.getValue()), AlterConfigOp.OpType.SET))
        .toList();
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", bootstrap))) {
      admin.incrementalAlterConfigs(Map.of(new ConfigResource(ConfigResource.Type.GROUP, group), changes)).all().get();
    }
  }

  private KafkaProducer<byte[], byte[]> producer(Map<String, Object> own) {
    Map<String, Object> settings = new HashMap<>(own);
    settings.putAll(Map.of("bootstrap.servers", bootstrap, "acks", "all"));
    return new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
  }

  private Future<RecordMetadata> send(KafkaProducer<byte[], byte[]> producer, Map<String, Long> headers) {
    var record = new ProducerRecord<byte[], byte[]>(topic, 0, null, payload);
    headers.forEach((name, value) -> record.headers().add(name, value.toString().getBytes(StandardCharsets.UTF_8)));
    written++;
    return producer.send(record);
  }

  private static long nowMicros() {
    return ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now());
  }
}
