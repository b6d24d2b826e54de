import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteBufferDeserializer;

/** BOOTSTRAP TOPIC PAYLOAD_FILE: reads a topic whole, and prints how many records it has. Each must be a line of the file. */
public final class ReadBack {
  public static void main(String[] args) throws Exception {
    // Looking a payload up by its first bytes is much quicker than hashing all of it.
    Map<Long, ByteBuffer> payloads = new HashMap<>();
    for (String line : Files.readAllLines(Path.of(args[2]))) {
      ByteBuffer payload = ByteBuffer.wrap(line.getBytes());
      payloads.put(payload.getLong(0), payload);
    }
    Map<String, Object> settings =
        Map.of("bootstrap.servers", args[0], "receive.buffer.bytes", -1, "fetch.max.wait.ms", 10, "isolation.level", "read_committed");
    try (var consumer = new KafkaConsumer<>(settings, new ByteBufferDeserializer(), new ByteBufferDeserializer())) {
      var partitions = consumer.partitionsFor(args[1]).stream().map(each -> new TopicPartition(args[1], each.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var unread = new HashMap<>(consumer.endOffsets(partitions));
      long count = 0;
      while (!unread.isEmpty()) {
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          ByteBuffer value = record.value();
          if (!value.equals(payloads.get(value.getLong(value.position())))) {
            throw new IllegalStateException("Nobody wrote the record at offset " + record.offset() + " of partition " + record.partition());
          }
          count++;
        }
        unread.entrySet().removeIf(end -> consumer.position(end.getKey()) >= end.getValue());
      }
      System.out.println(count);
    }
  }
}
