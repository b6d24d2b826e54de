import { join } from "node:path";
import { cachedFolder, fetchJars } from "../install/index.ts";

/** The last release from before Kafka 4's protocols. */
const VERSION = "3.9.1";

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>millrace</groupId>
  <artifactId>old-client</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka-clients</artifactId>
      <version>${VERSION}</version>
      <exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>
    </dependency>
  </dependencies>
</project>
`;

/** The jar of an older Java client, fetched on first use. */
export async function oldClientJar(): Promise<string> {
  const folder = await cachedFolder("old-client", [POM], (into) => fetchJars(POM, into));
  return join(folder, "lib", `kafka-clients-${VERSION}.jar`);
}
