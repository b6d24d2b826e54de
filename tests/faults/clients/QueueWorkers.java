import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.ListShareGroupOffsetsSpec;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.AcknowledgeType;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaShareConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.StringDeserializer;

/**
 * A share group with order by key, delays, back-off and dead letters. It writes jobs while the other clients write,
 * works until all are finished, and then reads both topics whole. history/queue.ts reads its lines.
 */
final class QueueWorkers implements Runnable {
  private static final String GROUP = "workers";
  private static final String JOBS = "jobs";
  private static final String DEAD = "dlq.jobs";
  private static final String DELIVER_AT = "millrace-deliver-at";
  private static final int WORKERS = 3;
  private static final int KEYS = 60;
  private static final long START_NANOS = System.nanoTime();
  private static final Map<String, String> CONFIGS = Map.of(
      "share.auto.offset.reset", "earliest",
      "share.ordering", "key",
      "share.delay.enable", "true",
      "share.retry.backoff.ms", "20",
      "share.delivery.count.limit", "3",
      "errors.deadletterqueue.topic.name", DEAD);

  private volatile boolean isFinished;

  static void create(Admin admin) throws Exception {
    var dead = new NewTopic(DEAD, Clients.partitions, (short) 3).configs(Map.of("errors.deadletterqueue.group.enable", "true"));
    admin.createTopics(List.of(new NewTopic(JOBS, Clients.partitions, (short) 3), dead)).all().get();
    var changes = CONFIGS.entrySet().stream()
        .map(each -> new AlterConfigOp(new ConfigEntry(each.getKey(), each.getValue()), AlterConfigOp.OpType.SET))
        .toList();
    admin.incrementalAlterConfigs(Map.of(new ConfigResource(ConfigResource.Type.GROUP, GROUP), changes)).all().get();
  }

  @Override
  public void run() {
    List<Thread> workers = new ArrayList<>();
    for (int index = 0; index < WORKERS; index++) {
      String name = "worker-" + index;
      workers.add(new Thread(() -> work(name)));
    }
    workers.forEach(Thread::start);
    write();
    try {
      awaitFinished(readWhole(JOBS, job -> Clients.report("queue stored", job.value(), job.key(), deliverAtOf(job))));
      isFinished = true;
      for (Thread worker : workers) worker.join();
    } catch (InterruptedException | ExecutionException failure) {
      throw new IllegalStateException(failure);
    }
    readWhole(DEAD, letter -> Clients.report("queue dead", letter.value()));
  }

  private static void write() {
    Random random = new Random(1);
    try (var producer = Clients.producer(Map.of())) {
      for (long id = 0; Clients.writing; id++) {
        int key = random.nextInt(KEYS);
        var job = new ProducerRecord<>(JOBS, key % Clients.partitions, "key-" + key, Long.toString(id));
        String time = random.nextInt(10) == 0 ? "soon" : Long.toString(System.currentTimeMillis() + random.nextInt(1000));
        if (random.nextInt(5) == 0) job.headers().add(DELIVER_AT, time.getBytes(StandardCharsets.UTF_8));
        producer.send(job, (at, error) -> {
          if (error != null) Clients.report("refused", "job", job.value() + ":", error);
        });
        LockSupport.parkNanos(40_000_000);
      }
    }
  }

  private void work(String name) {
    Random random = new Random(name.hashCode());
    var settings = Clients.settings(Map.of("group.id", GROUP, "share.acknowledgement.mode", "explicit", "fetch.max.wait.ms", 100));
    try (var consumer = new KafkaShareConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      consumer.subscribe(List.of(JOBS));
      while (!isFinished) answerOnePoll(consumer, name, random);
    }
  }

  private static void answerOnePoll(KafkaShareConsumer<String, String> consumer, String name, Random random) {
    var polled = consumer.poll(Clients.POLL);
    if (polled.isEmpty()) return;
    long receivedAt = System.nanoTime() - START_NANOS;
    long timeMs = System.currentTimeMillis();
    LockSupport.parkNanos(random.nextInt(30_000_000));
    Map<String, ConsumerRecord<String, String>> jobs = new HashMap<>();
    Map<String, AcknowledgeType> answers = new HashMap<>();
    for (var job : polled) {
      jobs.put(job.value(), job);
      consumer.acknowledge(job, answers.computeIfAbsent(job.value(), id -> chooseAnswer(random)));
    }
    long answeredAt = System.nanoTime() - START_NANOS;
    Map<Integer, Optional<KafkaException>> results = new HashMap<>();
    consumer.commitSync(Duration.ofSeconds(5)).forEach((partition, result) -> results.put(partition.partition(), result));
    jobs.forEach((id, job) -> {
      // The client retries, so an error does not show that no try took effect.
      boolean isConfirmed = results.containsKey(job.partition()) && results.get(job.partition()).isEmpty();
      String answer = answers.get(id).name().toLowerCase(Locale.ROOT);
      Clients.report("queue delivered", id, name, receivedAt, answeredAt, timeMs, answer,
          isConfirmed ? "confirmed" : "unknown", job.partition(), job.timestamp());
    });
  }

  private static AcknowledgeType chooseAnswer(Random random) {
    int draw = random.nextInt(20);
    if (draw == 0) return AcknowledgeType.REJECT;
    return draw < 6 ? AcknowledgeType.RELEASE : AcknowledgeType.ACCEPT;
  }

  private static String deliverAtOf(ConsumerRecord<String, String> job) {
    var header = job.headers().lastHeader(DELIVER_AT);
    return header == null ? "0" : new String(header.value(), StandardCharsets.UTF_8);
  }

  /** A record is finished only once its dead letter is committed. */
  private static void awaitFinished(Map<TopicPartition, Long> ends) throws InterruptedException, ExecutionException {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", Clients.bootstrap))) {
      for (; ; Thread.sleep(100)) {
        var offsets = admin.listShareGroupOffsets(Map.of(GROUP, new ListShareGroupOffsetsSpec())).partitionsToOffsetInfo(GROUP).get();
        if (ends.keySet().stream().allMatch(each -> offsets.get(each) != null && offsets.get(each).startOffset() >= ends.get(each))) return;
      }
    }
  }

  /** Gives where each partition ends. */
  private static Map<TopicPartition, Long> readWhole(String topic, Consumer<ConsumerRecord<String, String>> onRecord) {
    try (var consumer = Clients.consumer(Map.of("auto.offset.reset", "none"))) {
      consumer.assign(Clients.partitionsOf(topic));
      for (var partition : consumer.assignment()) consumer.seek(partition, 0);
      var ends = consumer.endOffsets(consumer.assignment());
      while (ends.keySet().stream().anyMatch(each -> consumer.position(each) < ends.get(each))) consumer.poll(Clients.POLL).forEach(onRecord);
      return ends;
    }
  }
}
