import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclBindingFilter;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.quota.ClientQuotaAlteration;
import org.apache.kafka.common.quota.ClientQuotaEntity;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;

/** BOOTSTRAP, then: quota CLIENT_ID BYTES_PER_SECOND, or acls TOPIC_PREFIX COUNT. */
public final class Limits {
  private static final int ACLS_PER_REQUEST = 1000;

  public static void main(String[] args) throws Exception {
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", args[0]))) {
      switch (args[1]) {
        case "quota" -> setQuota(admin, args[2], Double.parseDouble(args[3]));
        case "acls" -> createAcls(admin, args[2], Integer.parseInt(args[3]));
        default -> throw new IllegalArgumentException(args[1]);
      }
    }
  }

  private static void setQuota(Admin admin, String clientId, double bytesPerSecond) throws Exception {
    var entity = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, clientId));
    var change = new ClientQuotaAlteration.Op("producer_byte_rate", bytesPerSecond);
    admin.alterClientQuotas(List.of(new ClientQuotaAlteration(entity, List.of(change)))).all().get();
  }

  /** The first lets this client use the prefix. One in a hundred is another user's on it, and the rest are on other topics. */
  private static void createAcls(Admin admin, String prefix, int count) throws Exception {
    List<AclBinding> acls = new ArrayList<>(List.of(allow("ANONYMOUS", prefix, PatternType.PREFIXED)));
    for (int index = 1; index < count; index++) {
      var type = index % 2 == 0 ? PatternType.PREFIXED : PatternType.LITERAL;
      acls.add(allow("user-" + index, index % 100 == 0 ? prefix : "team-" + index, type));
    }
    for (int from = 0; from < count; from += ACLS_PER_REQUEST) {
      admin.createAcls(acls.subList(from, Math.min(count, from + ACLS_PER_REQUEST))).all().get();
    }
    while (admin.describeAcls(AclBindingFilter.ANY).values().get().size() < count) Thread.sleep(50);
  }

  private static AclBinding allow(String user, String topic, PatternType type) {
    return new AclBinding(
        new ResourcePattern(ResourceType.TOPIC, topic, type),
        new AccessControlEntry("User:" + user, "*", AclOperation.ALL, AclPermissionType.ALLOW));
  }
}
