import java.util.Properties;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.Admin;

/** Takes an address and then pairs of mechanism and JAAS entry. Prints each login's topics, or its error. */
public class LogIn {
  public static void main(String[] args) throws Exception {
    for (int i = 1; i < args.length; i += 2) {
      Properties settings = new Properties();
      settings.put("bootstrap.servers", args[0]);
      settings.put("security.protocol", "SASL_PLAINTEXT");
      settings.put("sasl.kerberos.service.name", "kafka");
      settings.put("sasl.mechanism", args[i]);
      settings.put("sasl.jaas.config", args[i + 1]);
      try (Admin admin = Admin.create(settings)) {
        System.out.println(String.join(",", admin.listTopics().names().get()));
      } catch (ExecutionException error) {
        System.out.println(error.getCause().getMessage());
      }
    }
  }
}
