import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.quota.*;
import org.apache.kafka.common.resource.*;

/**
 * PLAINTEXT_BOOTSTRAP SASL_BOOTSTRAP: one JVM for all the clients of an adoption test. Each line of its input is a
 * number and a command, and it answers "#NUMBER RESULT". Any error ends it.
 */
public final class Script {
  private static final int PATIENCE_MS = 600_000;
  private static final int KEYS = 5;

  private static String bootstrap;
  private static Admin admin;
  private static Load load;
  /** By the name of each round of `fill`. */
  private static final Map<String, KafkaProducer<String, String>> openTransactions = new LinkedHashMap<>();
  /** What a reader of committed records must get. Of a compacted topic, the last value of each key. */
  private static final Map<String, List<String>> expected = new TreeMap<>();
  private static KafkaProducer<String, String> leaderOnly;

  public static void main(String[] args) throws Exception {
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> fail(error));
    bootstrap = args[0];
    admin = Admin.create(settings(bootstrap));
    var input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      Object result = "";
      switch (words[1]) {
        case "start" -> start(args[1]);
        case "fill" -> fill(words[2]);
        case "fill-old-format" -> fillOldFormat();
        case "move" -> move(words[2], Integer.parseInt(words[3]), words[4], words[5]);
        case "set-password" -> configure(ConfigResource.Type.BROKER, words[2], words[3], words[4]);
        case "create-diverging" -> createDiverging(words[2]);
        case "write-to-leader" -> leaderOnly.send(new ProducerRecord<>("diverging", words[2])).get();
        case "write-to-all" -> write("diverging", Map.of(), List.of(words).subList(2, words.length));
        case "progress" -> load.awaitProgress();
        case "settle" -> settle();
        case "describe" -> result = String.join("\t", retrying(Script::describe));
        case "verify" -> verify();
        case "finish" -> result = load.finish();
        case "use-consumer-protocol" -> result = useConsumerProtocol();
        default -> throw new IllegalArgumentException(line);
      }
      System.out.println("#" + words[0] + " " + result);
    }
  }

  /** The defaults, but for timeouts that outlast the downtime and back-offs that would only make the test longer. */
  static Map<String, Object> settings(String servers) {
    Map<String, Object> settings = new HashMap<>(Map.of(
        "bootstrap.servers", servers,
        "auto.offset.reset", "earliest",
        "isolation.level", "read_committed",
        "retry.backoff.max.ms", 300,
        "reconnect.backoff.max.ms", 500));
    for (String name : List.of("delivery.timeout.ms", "max.block.ms", "transaction.timeout.ms", "default.api.timeout.ms"))
      settings.put(name, PATIENCE_MS);
    for (String part : List.of("key", "value")) {
      settings.put(part + ".serializer", "org.apache.kafka.common.serialization.StringSerializer");
      settings.put(part + ".deserializer", "org.apache.kafka.common.serialization.StringDeserializer");
    }
    return settings;
  }

  static Map<String, Object> with(Map<String, Object> settings, Map<String, Object> own) {
    Map<String, Object> all = new HashMap<>(settings);
    all.putAll(own);
    return all;
  }

  private static void start(String saslBootstrap) throws Exception {
    until(() -> admin.describeCluster().nodes().get().size() == 3);
    for (String topic : Load.TOPICS) {
      create(new NewTopic(topic, Load.PARTITIONS, (short) 3).configs(Map.of("min.insync.replicas", "2")));
      allow(ResourceType.TOPIC, topic, PatternType.LITERAL);
    }
    allow(ResourceType.GROUP, "load 100%", PatternType.LITERAL);
    allow(ResourceType.TRANSACTIONAL_ID, "load:", PatternType.PREFIXED);
    addUser("alice");
    // Each broker hears of the user and its ACLs by itself, and those of this round come after them.
    fill("first");
    load = new Load(saslBootstrap);
  }

  /** Adds one of everything that must carry over. */
  private static void fill(String round) throws Exception {
    allow(ResourceType.GROUP, round + ":a%3Ab%", PatternType.LITERAL);
    addUser(round + " user@example");
    var client = new ClientQuotaEntity(Map.of("user", round + "/user", "client-id", "a*b"));
    var quota = List.of(new ClientQuotaAlteration.Op("producer_byte_rate", 1e7));
    admin.alterClientQuotas(List.of(new ClientQuotaAlteration(client, quota))).all().get();

    String compacted = "compacted-" + round;
    String open = "open-" + round;
    create(new NewTopic(compacted, 1, (short) 3).configs(Map.of(
        "cleanup.policy", "compact", "segment.ms", "1000", "min.cleanable.dirty.ratio", "0.01")));
    create(new NewTopic(open, 1, (short) 2).configs(Map.of("retention.ms", "86400000")));
    try (var producer = new KafkaProducer<String, String>(settings(bootstrap))) {
      // The timestamps roll the segments.
      long startMs = System.currentTimeMillis() - 60_000;
      for (int pass = 0; pass < 4; pass++) {
        for (int key = 0; key < KEYS; key++)
          producer.send(new ProducerRecord<>(compacted, 0, startMs + pass * 2000, "key-" + key, key + "." + pass));
        producer.flush();
      }
    }
    expected.put(compacted, List.of("0.3", "1.3", "2.3", "3.3", "4.3"));

    write(open, Map.of("compression.type", "gzip"), List.of("before"));
    admin.alterConsumerGroupOffsets("parked-" + round, Map.of(new TopicPartition(open, 0), new OffsetAndMetadata(1, round))).all().get();
    var producer = new KafkaProducer<String, String>(with(settings(bootstrap), Map.of("transactional.id", open)));
    producer.initTransactions();
    producer.beginTransaction();
    producer.send(new ProducerRecord<>(open, "begun")).get();
    openTransactions.put(open, producer);
    until(() -> readAll(compacted).size() < 4 * KEYS);
  }

  private static void fillOldFormat() throws Exception {
    create(new NewTopic("old", 1, (short) 3).configs(Map.of("message.format.version", "0.10.2")));
    for (String codec : List.of("none", "gzip"))
      write("old", Map.of("enable.idempotence", false, "compression.type", codec), List.of(codec + "-1", codec + "-2"));
    configure(ConfigResource.Type.TOPIC, "old", "message.format.version", null);
    // The format changes on each broker a moment later. An idempotent producer needs the new one.
    until(() -> {
      try {
        write("old", Map.of(), List.of("new"));
        return true;
      } catch (ExecutionException failure) {
        if (failure.getCause() instanceof org.apache.kafka.common.errors.UnsupportedForMessageFormatException) return false;
        throw failure;
      }
    });
  }

  /** Begins a move to the broker's other log folder, which its throttle keeps from ending. */
  private static void move(String topic, int broker, String firstDir, String secondDir) throws Exception {
    configure(ConfigResource.Type.BROKER, String.valueOf(broker), "replica.alter.log.dirs.io.max.bytes.per.second", "1000");
    create(new NewTopic(topic, Map.of(0, List.of(broker))));
    write(topic, Map.of(), Collections.nCopies(300, "x".repeat(10_000)));
    var replica = new TopicPartitionReplica(topic, 0, broker);
    String now = admin.describeReplicaLogDirs(List.of(replica)).all().get().get(replica).getCurrentReplicaLogDir();
    admin.alterReplicaLogDirs(Map.of(replica, now.equals(firstDir) ? secondDir : firstDir)).all().get();
  }

  private static void createDiverging(String brokers) throws Exception {
    create(new NewTopic("diverging", Map.of(0, Arrays.stream(brokers.split(",")).map(Integer::valueOf).toList())));
    write("diverging", Map.of(), List.of("common"));
    leaderOnly = new KafkaProducer<>(with(settings(bootstrap), Map.of("acks", "1", "retries", 0, "enable.idempotence", false)));
    leaderOnly.partitionsFor("diverging");
  }

  private static void write(String topic, Map<String, Object> own, List<String> values) throws Exception {
    try (var producer = new KafkaProducer<String, String>(with(settings(bootstrap), own))) {
      var sent = values.stream().map(value -> producer.send(new ProducerRecord<>(topic, value))).toList();
      for (var each : sent) each.get();
    }
    expected.computeIfAbsent(topic, name -> new ArrayList<>()).addAll(values);
  }

  private static void create(NewTopic topic) throws Exception {
    admin.createTopics(List.of(topic)).all().get();
    retrying(() -> admin.listOffsets(Map.of(new TopicPartition(topic.name(), 0), OffsetSpec.latest())).all().get());
  }

  private static void allow(ResourceType type, String name, PatternType pattern) throws Exception {
    var entry = new AccessControlEntry("User:alice", "*", AclOperation.ALL, AclPermissionType.ALLOW);
    admin.createAcls(List.of(new AclBinding(new ResourcePattern(type, name, pattern), entry))).all().get();
  }

  private static void addUser(String name) throws Exception {
    var info = new ScramCredentialInfo(ScramMechanism.SCRAM_SHA_256, 4096);
    admin.alterUserScramCredentials(List.of(new UserScramCredentialUpsertion(name, info, name + "-secret"))).all().get();
  }

  private static void configure(ConfigResource.Type type, String entity, String name, String value) throws Exception {
    var change = new AlterConfigOp(new ConfigEntry(name, value), value == null ? AlterConfigOp.OpType.DELETE : AlterConfigOp.OpType.SET);
    admin.incrementalAlterConfigs(Map.of(new ConfigResource(type, entity), List.of(change))).all().get();
  }

  private static Collection<TopicDescription> topics() throws Exception {
    var names = admin.listTopics(new ListTopicsOptions().listInternal(true)).names().get();
    return admin.describeTopics(names).allTopicNames().get().values();
  }

  /** Waits until every replica is in sync. */
  private static void settle() throws Exception {
    until(() -> retrying(Script::topics).stream().flatMap(topic -> topic.partitions().stream())
        .allMatch(each -> each.leader() != null && each.isr().size() == each.replicas().size()));
  }

  private static SortedSet<String> describe() throws Exception {
    SortedSet<String> lines = new TreeSet<>();
    lines.add("cluster " + admin.describeCluster().clusterId().get());
    for (var topic : topics()) {
      if (topic.topicId() != null && !topic.topicId().equals(Uuid.ZERO_UUID)) lines.add("id " + topic.name() + " " + topic.topicId());
      lines.add("replicas " + topic.name() + " " + topic.partitions().stream().map(each -> each.replicas().stream().map(Node::id).toList()).toList());
      var resource = new ConfigResource(ConfigResource.Type.TOPIC, topic.name());
      for (var config : admin.describeConfigs(List.of(resource)).all().get().get(resource).entries())
        if (config.source() == ConfigEntry.ConfigSource.DYNAMIC_TOPIC_CONFIG) lines.add("config " + topic.name() + " " + config.name() + "=" + config.value());
      if (!topic.name().startsWith("open-")) continue;
      var partition = new TopicPartition(topic.name(), 0);
      String group = topic.name().replace("open-", "parked-");
      var offset = admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get().get(partition);
      lines.add("offset " + group + " " + offset.offset() + " " + offset.metadata());
      for (var producer : admin.describeProducers(List.of(partition)).all().get().get(partition).activeProducers())
        lines.add("producer " + producer.producerId() + " " + topic.name() + " " + producer.producerEpoch() + " " + producer.lastSequence() + " " + producer.currentTransactionStartOffset());
    }
    for (var acl : admin.describeAcls(AclBindingFilter.ANY).values().get()) lines.add("acl " + acl);
    // On ZooKeeper, Kafka lists a user by the escaped name of its znode.
    for (var user : admin.describeUserScramCredentials().all().get().values())
      lines.add("user " + java.net.URLDecoder.decode(user.name(), "UTF-8") + " " + user.credentialInfos());
    admin.describeClientQuotas(ClientQuotaFilter.all()).entities().get()
        .forEach((entity, quotas) -> lines.add("quota " + new TreeMap<>(entity.entries()) + " " + quotas));
    return lines;
  }

  /** Checks every topic's records, and then that the transactions which were left open can go on and commit. */
  private static void verify() throws Exception {
    for (var topic : expected.keySet()) expect(expected.get(topic), valuesOf(topic), topic);
    for (var open : openTransactions.entrySet()) {
      open.getValue().send(new ProducerRecord<>(open.getKey(), "ended")).get();
      open.getValue().commitTransaction();
      open.getValue().close();
      expected.get(open.getKey()).addAll(List.of("begun", "ended"));
      until(() -> valuesOf(open.getKey()).equals(expected.get(open.getKey())));
    }
    openTransactions.clear();
  }

  private static List<String> valuesOf(String topic) throws Exception {
    Map<Object, String> values = new LinkedHashMap<>();
    for (var record : readAll(topic)) values.put(record.key() == null ? record.offset() : record.key(), record.value());
    return new ArrayList<>(values.values());
  }

  static List<ConsumerRecord<String, String>> readAll(String topic) {
    try (var consumer = new KafkaConsumer<String, String>(with(settings(bootstrap), Map.of("fetch.max.wait.ms", 10)))) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      var ends = consumer.endOffsets(partitions);
      List<ConsumerRecord<String, String>> records = new ArrayList<>();
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each)))
        consumer.poll(Duration.ofMillis(50)).forEach(records::add);
      return records;
    }
  }

  private static String useConsumerProtocol() {
    try (var consumer = new KafkaConsumer<String, String>(with(settings(bootstrap), Map.of("group.id", "new", "group.protocol", "consumer")))) {
      consumer.subscribe(List.of("open-first"));
      return consumer.poll(Duration.ofSeconds(60)).iterator().next().value();
    } catch (org.apache.kafka.common.errors.UnsupportedVersionException refusal) {
      return "unsupported";
    }
  }

  private static <T> T retrying(Callable<T> call) throws Exception {
    for (; ; Thread.sleep(100)) {
      try {
        return call.call();
      } catch (ExecutionException failure) {
        if (!(failure.getCause() instanceof RetriableException)) throw failure;
      }
    }
  }

  /** The test that sent the command has the time limit. */
  static void until(Callable<Boolean> condition) throws Exception {
    while (!condition.call()) Thread.sleep(100);
  }

  static void expect(Object wanted, Object found, String what) {
    if (!wanted.equals(found)) throw new AssertionError(what + ": expected " + wanted + ", and found " + found);
  }

  static void fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
  }
}
