import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.WakeupException;
import org.apache.kafka.common.serialization.*;

/**
 * Stock clients, driven by one command on each line: an id, a verb and its arguments.
 * It prints "reply ID RESULT" for each, and "event NAME KIND DETAIL" for what consumers see.
 */
public class ClientShell {
  final String bootstrap;
  final Admin admin;
  final KafkaProducer<String, String> producer;
  final Map<String, Member> members = new HashMap<>();

  ClientShell(String bootstrap) {
    this.bootstrap = bootstrap;
    admin = Admin.create(settings());
    producer = new KafkaProducer<>(settings(), new StringSerializer(), new StringSerializer());
  }

  public static void main(String[] args) throws Exception {
    var shell = new ClientShell(args[0]);
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      var words = List.of(line.split(" "));
      System.out.println("reply " + words.get(0) + " " + shell.run(words.get(1), words.subList(2, words.size())));
    }
    System.exit(0);
  }

  String run(String verb, List<String> args) throws Exception {
    switch (verb) {
      case "create" -> admin.createTopics(List.of(new NewTopic(args.get(0), Optional.of(Integer.valueOf(args.get(1))), Optional.empty()))).all().get();
      case "send" -> send(args.get(0), args.subList(1, args.size()));
      case "join" -> members.put(args.get(0), new Member(args.get(0), args.get(1), consumer(args.subList(2, args.size()))));
      case "close" -> members.remove(args.get(0)).close();
      case "commit" -> {
        var offsets = Map.of(new TopicPartition(args.get(1), Integer.parseInt(args.get(2))), new OffsetAndMetadata(Long.parseLong(args.get(3))));
        admin.alterConsumerGroupOffsets(args.get(0), offsets).all().get();
      }
      case "offsets" -> {
        var offsets = admin.listConsumerGroupOffsets(args.get(0)).partitionsToOffsetAndMetadata().get();
        return offsets.entrySet().stream().map(each -> each.getKey() + "=" + each.getValue().offset()).sorted().collect(Collectors.joining(" "));
      }
      case "read" -> {
        return read(args.get(0));
      }
      default -> throw new IllegalArgumentException(verb);
    }
    return "";
  }

  Map<String, Object> settings() {
    return new HashMap<>(Map.of("bootstrap.servers", bootstrap));
  }

  KafkaConsumer<String, String> consumer(List<String> overrides) {
    var settings = settings();
    settings.put("auto.offset.reset", "earliest");
    for (var pair : overrides) settings.put(pair.split("=")[0], pair.split("=")[1]);
    return new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
  }

  /** Each record is KEY=VALUE, or KEY=VALUE=TIMESTAMP. */
  void send(String topic, List<String> records) throws Exception {
    var sends = new ArrayList<Future<RecordMetadata>>();
    for (var record : records) {
      var parts = record.split("=");
      sends.add(producer.send(new ProducerRecord<>(topic, null, parts.length > 2 ? Long.valueOf(parts[2]) : null, parts[0], parts[1])));
    }
    for (var send : sends) send.get();
  }

  /** Every committed record of a topic. */
  String read(String topic) {
    try (var consumer = consumer(List.of("isolation.level=read_committed", "allow.auto.create.topics=false", "fetch.max.wait.ms=20"))) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      var ends = consumer.endOffsets(partitions);
      var records = new StringJoiner(" ");
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each))) {
        for (var record : consumer.poll(Duration.ofMillis(50))) records.add(record.key() + "=" + record.value());
      }
      return records.toString();
    }
  }

  static class Member extends Thread implements ConsumerRebalanceListener {
    final String topic;
    final KafkaConsumer<String, String> consumer;

    Member(String name, String topic, KafkaConsumer<String, String> consumer) {
      super(name);
      this.topic = topic;
      this.consumer = consumer;
      start();
    }

    @Override
    public void run() {
      try (consumer) {
        consumer.subscribe(List.of(topic), this);
        while (true) for (var record : consumer.poll(Duration.ofMillis(50))) report("record", record.value());
      } catch (WakeupException closing) {
        report("closed", "");
      } catch (RuntimeException error) {
        report("failed", error.getClass().getSimpleName());
      }
    }

    void close() throws InterruptedException {
      consumer.wakeup();
      join();
    }

    @Override
    public void onPartitionsAssigned(Collection<TopicPartition> added) {
      report("generation", "" + consumer.groupMetadata().generationId());
      for (var each : added) report("assigned", "" + each.partition());
    }

    @Override
    public void onPartitionsRevoked(Collection<TopicPartition> revoked) {
      for (var each : revoked) report("revoked", "" + each.partition());
    }

    void report(String kind, String detail) {
      System.out.println("event " + getName() + " " + kind + " " + detail);
    }
  }
}
