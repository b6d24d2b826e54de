import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.ObjectSerializationCache;

/** For each line "KEY SIDE VERSION HEX", reads the message and prints it as Kafka writes it. "defaults" reads nothing. */
public class Reencode {
  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in)).lines().forEach(line -> {
      String[] words = line.split(" ", -1);
      ApiMessageType type = ApiMessageType.fromApiKey(Short.parseShort(words[0]));
      ApiMessage message = words[1].equals("request") ? type.newRequest() : type.newResponse();
      short version = Short.parseShort(words[2]);
      if (!words[3].equals("defaults")) {
        message.read(new ByteBufferAccessor(ByteBuffer.wrap(HexFormat.of().parseHex(words[3]))), version);
      }
      ObjectSerializationCache cache = new ObjectSerializationCache();
      ByteBuffer bytes = ByteBuffer.allocate(message.size(cache, version));
      message.write(new ByteBufferAccessor(bytes), cache, version);
      System.out.println(HexFormat.of().formatHex(bytes.array()));
    });
  }
}
