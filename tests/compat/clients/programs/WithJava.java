import java.time.Duration;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.serialization.*;

/** The commands of ../client.ts, through Kafka's own client. */
public class WithJava {
  static final Map<String, Object> settings = new HashMap<>();
  static String topic;

  public static void main(String[] args) throws Exception {
    settings.put("bootstrap.servers", args[0]);
    topic = args[2];
    switch (args[1]) {
      case "produce" -> produce(args[3], List.of(args).subList(4, args.length));
      case "transact" -> transact();
      case "consume" -> consume(args.length > 3 ? args[3] : "");
      default -> administer(args[1]);
    }
  }

  static Producer<String, String> producer(String name, String value) {
    settings.put(name, value);
    return new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
  }

  static Consumer<String, String> consumer(String group) {
    settings.putAll(Map.of("group.id", group, "auto.offset.reset", "earliest", "isolation.level", "read_committed", "heartbeat.interval.ms", 200));
    return new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
  }

  static void produce(String codec, List<String> values) throws Exception {
    try (var producer = producer("compression.type", codec)) {
      for (int i = 0; i < values.size(); i++) producer.send(new ProducerRecord<>(topic, i % 4, null, values.get(i))).get();
    }
  }

  static void transact() throws Exception {
    try (var producer = producer("transactional.id", topic); var upstream = consumer(topic + "-upstream")) {
      producer.initTransactions();
      for (boolean commits : List.of(true, false)) {
        producer.beginTransaction();
        producer.send(new ProducerRecord<>(topic, 0, null, commits ? "committed" : "aborted")).get();
        producer.sendOffsetsToTransaction(Map.of(new TopicPartition(topic, 0), new OffsetAndMetadata(commits ? 1 : 2)), upstream.groupMetadata());
        if (commits) producer.commitTransaction();
        else producer.abortTransaction();
      }
    }
  }

  static void consume(String rack) {
    settings.put("client.rack", rack);
    Future<byte[]> input = ForkJoinPool.commonPool().submit(System.in::readAllBytes);
    try (var consumer = consumer(topic)) {
      consumer.subscribe(List.of(topic), new ConsumerRebalanceListener() {
        public void onPartitionsRevoked(Collection<TopicPartition> revoked) {}

        public void onPartitionsAssigned(Collection<TopicPartition> assigned) {
          System.out.println("assigned " + assigned.stream().map(one -> "" + one.partition()).collect(Collectors.joining(" ")));
        }
      });
      while (!input.isDone()) consumer.poll(Duration.ofMillis(100)).forEach(record -> System.out.println("record " + record.value()));
    }
  }

  static void administer(String command) throws Exception {
    var resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);
    try (var admin = Admin.create(settings)) {
      switch (command) {
        case "create" -> {
          admin.createTopics(List.of(new NewTopic(topic, 2, (short) 3))).all().get();
          admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(4))).all().get();
          var change = new AlterConfigOp(new ConfigEntry("retention.ms", "86400000"), AlterConfigOp.OpType.SET);
          admin.incrementalAlterConfigs(Map.of(resource, List.of(change))).all().get();
        }
        case "inspect" -> {
          System.out.println("partitions " + admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions().size());
          System.out.println("retention " + admin.describeConfigs(List.of(resource)).all().get().get(resource).get("retention.ms").value());
          System.out.println("groups " + admin.listGroups().all().get().stream().map(GroupListing::groupId).collect(Collectors.joining(" ")));
          var offsets = admin.listConsumerGroupOffsets(topic).partitionsToOffsetAndMetadata().get().values();
          System.out.println("committed " + offsets.stream().mapToLong(OffsetAndMetadata::offset).sum());
        }
        case "delete" -> {
          admin.deleteConsumerGroups(List.of(topic)).all().get();
          admin.deleteTopics(List.of(topic)).all().get();
        }
        default -> throw new IllegalArgumentException(command);
      }
    }
  }
}
