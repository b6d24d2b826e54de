import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.ElectionType;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.TopicPartitionInfo;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.GroupIdNotFoundException;
import org.apache.kafka.common.errors.RetriableException;

/**
 * BOOTSTRAP, then: create TOPIC PARTITIONS REPLICAS, configure TOPIC NAME=VALUE..., settle TOPIC,
 * delete TOPIC, await-groups GROUP..., await-brokers COUNT, or quorum-leader.
 */
public final class Topics {
  public static void main(String[] args) throws Exception {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", args[0]))) {
      switch (args[1]) {
        case "create" -> create(admin, args[2], Integer.parseInt(args[3]), Short.parseShort(args[4]));
        case "configure" -> configure(admin, args[2], Arrays.copyOfRange(args, 3, args.length));
        case "await-groups" -> {
          for (int index = 2; index < args.length; index++) while (!hasAssignment(admin, args[index])) Thread.sleep(20);
        }
        case "await-brokers" -> {
          while (admin.describeCluster().nodes().get().size() < Integer.parseInt(args[2])) Thread.sleep(50);
        }
        case "settle" -> settle(admin, args[2]);
        case "delete" -> admin.deleteTopics(List.of(args[2])).all().get();
        case "quorum-leader" -> System.out.println(admin.describeMetadataQuorum().quorumInfo().get().leaderId());
        default -> throw new IllegalArgumentException(args[1]);
      }
    }
  }

  private static void create(Admin admin, String topic, int partitions, short replicas) throws Exception {
    var configs = Map.of("min.insync.replicas", replicas >= 3 ? "2" : "1");
    admin.createTopics(List.of(new NewTopic(topic, partitions, replicas).configs(configs))).all().get();
    settle(admin, topic);
  }

  private static void configure(Admin admin, String topic, String[] assignments) throws Exception {
    var changes = Arrays.stream(assignments)
        .map(each -> each.split("=", 2))
        .map(pair -> new AlterConfigOp(new ConfigEntry(pair[0], pair[1]), AlterConfigOp.OpType.SET))
        .toList();
    admin.incrementalAlterConfigs(Map.of(new ConfigResource(ConfigResource.Type.TOPIC, topic), changes)).all().get();
  }

  private static boolean hasAssignment(Admin admin, String group) throws Exception {
    try {
      var members = admin.describeConsumerGroups(List.of(group)).all().get().get(group).members();
      return members.stream().anyMatch(member -> !member.assignment().topicPartitions().isEmpty());
    } catch (ExecutionException failure) {
      if (failure.getCause() instanceof GroupIdNotFoundException) return false;
      throw failure;
    }
  }

  /** Waits until every replica is in sync, and every partition is served by its preferred leader. */
  private static void settle(Admin admin, String topic) throws Exception {
    for (; ; Thread.sleep(50)) {
      try {
        if (isSettled(admin, topic)) return;
      } catch (ExecutionException failure) {
        if (!(failure.getCause() instanceof RetriableException)) throw failure;
      }
    }
  }

  private static boolean isSettled(Admin admin, String topic) throws Exception {
    var partitions = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions();
    if (partitions.stream().anyMatch(each -> each.isr().size() < each.replicas().size())) return false;

    Function<TopicPartitionInfo, TopicPartition> name = each -> new TopicPartition(topic, each.partition());
    Set<TopicPartition> displaced = partitions.stream()
        .filter(each -> !each.replicas().get(0).equals(each.leader()))
        .map(name)
        .collect(Collectors.toSet());
    if (!displaced.isEmpty()) {
      admin.electLeaders(ElectionType.PREFERRED, displaced).partitions().get();
      return false;
    }
    admin.listOffsets(partitions.stream().collect(Collectors.toMap(name, each -> OffsetSpec.latest()))).all().get();
    return true;
  }
}
