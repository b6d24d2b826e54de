import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.AcknowledgeType;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaShareConsumer;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Treats each record as its value says, and prints each delivery. Arguments: bootstrap, group, topic, deliveries. */
public class ShareWorker {
    public static void main(String[] args) {
        Map<String, Object> settings =
            Map.of("bootstrap.servers", args[0], "group.id", args[1], "share.acknowledgement.mode", "explicit");
        try (var consumer = new KafkaShareConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
            consumer.subscribe(List.of(args[2]));
            boolean hasRenewed = false;
            for (int left = Integer.parseInt(args[3]); left > 0; ) {
                for (ConsumerRecord<String, String> record : consumer.poll(Duration.ofMillis(200))) {
                    AcknowledgeType type = AcknowledgeType.valueOf(record.value());
                    if (type == AcknowledgeType.RENEW && hasRenewed) type = AcknowledgeType.ACCEPT;
                    hasRenewed |= type == AcknowledgeType.RENEW;
                    consumer.acknowledge(record, type);
                    System.out.println(record.offset() + " " + record.deliveryCount().get() + " " + type.name());
                    left--;
                }
                consumer.commitSync().values().forEach(failure -> failure.ifPresent(error -> { throw error; }));
            }
        }
    }
}
