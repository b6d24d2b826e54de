import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * A producer that stays connected across a fault. "open BOOTSTRAP TOPIC PAYLOAD_FILE REQUEST_TIMEOUT_MS"
 * starts it, "write" returns once each partition has acknowledged one record, and "close" ends it.
 */
public final class Probe {
  private static KafkaProducer<String, String> producer;
  private static String topic;
  private static String payload;
  private static int partitions;

  public static void main(String[] args) throws Exception {
    switch (args[0]) {
      case "open" -> open(args[1], args[2], Path.of(args[3]), args[4]);
      case "write" -> write();
      case "close" -> producer.close();
      default -> throw new IllegalArgumentException(args[0]);
    }
  }

  private static void open(String bootstrap, String name, Path payloads, String requestTimeoutMs) throws Exception {
    // With the default back-off of up to a second, the figure would be the client's and not the server's.
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", bootstrap,
        "acks", "all",
        "batch.size", 2048,
        "request.timeout.ms", requestTimeoutMs,
        "socket.connection.setup.timeout.ms", requestTimeoutMs,
        "socket.connection.setup.timeout.max.ms", requestTimeoutMs,
        "retry.backoff.ms", 50,
        "retry.backoff.max.ms", 50,
        "reconnect.backoff.max.ms", 50);
    producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    topic = name;
    payload = Files.readAllLines(payloads).get(0);
    partitions = producer.partitionsFor(topic).size();
  }

  private static void write() throws Exception {
    List<Future<?>> sent = new ArrayList<>();
    for (int partition = 0; partition < partitions; partition++) {
      sent.add(producer.send(new ProducerRecord<>(topic, partition, null, payload)));
    }
    for (Future<?> each : sent) each.get();
  }
}
