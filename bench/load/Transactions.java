import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * BOOTSTRAP TOPIC PAYLOAD_FILE RECORDS MILLISECONDS: commits transactions of so many records over all
 * partitions, since ProducerPerformance ends its own only by time. Prints the records written, and
 * the transactions a second. It fails unless they are of version 2.
 */
public final class Transactions {
  public static void main(String[] args) throws Exception {
    String topic = args[1];
    List<byte[]> payloads = Files.readAllLines(Path.of(args[2])).stream().limit(Integer.parseInt(args[3])).map(String::getBytes).toList();
    Map<String, Object> settings =
        Map.of("bootstrap.servers", args[0], "transactional.id", topic, "batch.size", 262_144, "linger.ms", 5, "send.buffer.bytes", -1,
            "retry.backoff.ms", 1);
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      producer.initTransactions();
      // The first one makes the connections, and is not timed.
      try (Admin admin = Admin.create(Map.of("bootstrap.servers", args[0]))) {
        int epoch = epochOf(admin, topic);
        commit(producer, topic, payloads);
        if (epochOf(admin, topic) == epoch) throw new IllegalStateException("A commit kept its epoch, so it was not of version 2.");
      }
      long start = System.nanoTime();
      long timed = 0;
      for (; System.nanoTime() - start < Long.parseLong(args[4]) * 1_000_000; timed++) commit(producer, topic, payloads);
      System.out.println((timed + 1) * payloads.size() + " " + timed * 1e9 / (System.nanoTime() - start));
    }
  }

  private static int epochOf(Admin admin, String transactionalId) throws Exception {
    return admin.describeTransactions(List.of(transactionalId)).description(transactionalId).get().producerEpoch();
  }

  private static void commit(KafkaProducer<byte[], byte[]> producer, String topic, List<byte[]> payloads) {
    int partitions = producer.partitionsFor(topic).size();
    producer.beginTransaction();
    for (int index = 0; index < payloads.size(); index++) {
      producer.send(new ProducerRecord<>(topic, index % partitions, null, payloads.get(index)));
    }
    producer.commitTransaction();
  }
}
