import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Times one acks=all record after another, as Kafka's EndToEndLatency does, but in fractions of a
 * millisecond and for as long as other work takes. "open BOOTSTRAP TOPIC PAYLOAD_FILE UNTIL" connects,
 * where UNTIL is "consumed" or "acknowledged". "measure" runs until "stop", and prints the number of
 * records written since "open", the median and the 99th percentile.
 */
public final class Latency {
  private static final int UNTIMED = 30;
  private static volatile boolean isStopped;
  private static KafkaProducer<byte[], byte[]> producer;
  private static KafkaConsumer<byte[], byte[]> consumer;
  private static List<TopicPartition> partitions;
  private static byte[] payload;
  private static int sent;

  public static void main(String[] args) throws Exception {
    switch (args[0]) {
      case "open" -> open(args[1], args[2], Path.of(args[3]), args[4].equals("consumed"));
      case "measure" -> measure();
      case "stop" -> isStopped = true;
      default -> throw new IllegalArgumentException(args[0]);
    }
  }

  private static void open(String bootstrap, String topic, Path payloads, boolean consumes) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "acks", "all", "linger.ms", 0);
    producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    partitions = producer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
    payload = Files.readAllLines(payloads).get(0).getBytes();
    consumer = consumes ? consumerAtEnd(bootstrap) : null;
    isStopped = false;
    sent = 0;
    while (sent < UNTIMED) roundTrip();
  }

  private static KafkaConsumer<byte[], byte[]> consumerAtEnd(String bootstrap) {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "fetch.max.wait.ms", 100);
    var opened = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    opened.assign(partitions);
    opened.seekToEnd(partitions);
    partitions.forEach(opened::position);
    return opened;
  }

  private static void measure() throws Exception {
    var samples = LongStream.builder();
    do samples.add(roundTrip());
    while (!isStopped);
    producer.close();
    if (consumer != null) consumer.close();
    long[] sorted = samples.build().sorted().toArray();
    System.out.println(sent + " " + sorted[sorted.length / 2] / 1e6 + " " + sorted[(int) (sorted.length * 0.99)] / 1e6);
  }

  private static long roundTrip() throws Exception {
    TopicPartition to = partitions.get(sent++ % partitions.size());
    long start = System.nanoTime();
    producer.send(new ProducerRecord<>(to.topic(), to.partition(), null, payload)).get();
    if (consumer == null) return System.nanoTime() - start;
    var records = consumer.poll(Duration.ofSeconds(60));
    long elapsed = System.nanoTime() - start;
    if (records.count() != 1 || !Arrays.equals(records.iterator().next().value(), payload)) {
      throw new IllegalStateException("One record was sent, and " + records.count() + " came, or another one");
    }
    return elapsed;
  }
}
