import java.io.FileInputStream;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.Base64;
import org.apache.kafka.common.security.ssl.SslPrincipalMapper;

/** Takes pairs of a certificate's file and mapping rules, and prints the name that Kafka gives each, in base64. */
public class Principals {
  public static void main(String[] args) throws Exception {
    for (int i = 0; i < args.length; i += 2) {
      try (var file = new FileInputStream(args[i])) {
        var certificate = (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(file);
        String name = SslPrincipalMapper.fromRules(args[i + 1]).getName(certificate.getSubjectX500Principal().getName());
        System.out.println(Base64.getEncoder().encodeToString(name.getBytes("UTF-8")));
      }
    }
  }
}
