import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.metrics.Metrics;
import org.apache.kafka.common.metrics.internals.PluginMetricsImpl;
import org.apache.kafka.common.network.ClientInformation;
import org.apache.kafka.common.network.ListenerName;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.requests.RequestContext;
import org.apache.kafka.common.requests.RequestHeader;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;
import org.apache.kafka.common.security.auth.KafkaPrincipal;
import org.apache.kafka.common.security.auth.SecurityProtocol;
import org.apache.kafka.metadata.authorizer.StandardAcl;
import org.apache.kafka.metadata.authorizer.StandardAuthorizer;
import org.apache.kafka.security.authorizer.AclEntry;
import org.apache.kafka.server.authorizer.Action;
import org.apache.kafka.server.authorizer.AuthorizationResult;

/** Runs a script of ACLs and questions about alice on Kafka's authorizer, and prints each answer. */
public class Decide {
  static final RequestContext ALICE = new RequestContext(
      new RequestHeader(ApiKeys.PRODUCE, (short) 9, "c", 1), "", InetAddress.getLoopbackAddress(),
      new KafkaPrincipal("User", "alice"), new ListenerName("x"), SecurityProtocol.PLAINTEXT, ClientInformation.EMPTY, false);
  static StandardAuthorizer authorizer;

  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in)).lines().forEach(line -> run(line.split(" ")));
  }

  static void run(String[] words) {
    switch (words[0]) {
      case "new" -> {
        authorizer = new StandardAuthorizer();
        authorizer.configure(Map.of("allow.everyone.if.no.acl.found", words[1]));
        authorizer.withPluginMetrics(new PluginMetricsImpl(new Metrics(), Map.of()));
        authorizer.completeInitialLoad();
      }
      case "acl" -> authorizer.addAcl(Uuid.randomUuid(), new StandardAcl(
          ResourceType.TOPIC, words[1], PatternType.fromCode(Byte.parseByte(words[2])), words[3], words[4],
          operation(words[5]), AclPermissionType.fromCode(Byte.parseByte(words[6]))));
      case "may" -> {
        var topic = new ResourcePattern(ResourceType.TOPIC, words[2], PatternType.LITERAL);
        print(authorizer.authorize(ALICE, List.of(new Action(operation(words[1]), topic, 1, false, false))).get(0));
      }
      case "any" -> print(authorizer.authorizeByResourceType(ALICE, operation(words[1]), ResourceType.TOPIC));
      case "operations" -> System.out.println(
          AclEntry.supportedOperations(ResourceType.fromCode(Byte.parseByte(words[1]))).stream().mapToInt(op -> 1 << op.code()).sum());
      default -> throw new IllegalArgumentException(words[0]);
    }
  }

  static AclOperation operation(String code) {
    return AclOperation.fromCode(Byte.parseByte(code));
  }

  static void print(AuthorizationResult result) {
    System.out.println(result == AuthorizationResult.ALLOWED);
  }
}
