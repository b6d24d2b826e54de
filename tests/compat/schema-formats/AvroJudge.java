import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayOutputStream;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.Encoder;
import org.apache.avro.io.EncoderFactory;

/** Takes lines of two schemas and a JSON value of each. Answers with what Avro makes of each direction. */
public class AvroJudge {
  public static void main(String[] args) throws Exception {
    // The newer "fast" reader fails on a union whose default is an array.
    GenericData.get().setFastReaderEnabled(false);
    try (PrintWriter out = new PrintWriter(args[1], "UTF-8")) {
      for (String line : Files.readAllLines(Path.of(args[0]))) {
        String[] parts = line.split("\t");
        Schema first = parse(parts[0]);
        Schema second = parse(parts[1]);
        out.println(judge(second, first, parts[2]));
        out.println(judge(first, second, parts[3]));
      }
    }
  }

  /** The parser cannot check a default inside a record that it has not finished. Reading still uses each one. */
  static Schema parse(String text) {
    return new Schema.Parser().setValidateDefaults(false).parse(text);
  }

  /** The verdict, the value's bytes, the writer's schema as Avro prints it, and why each try at reading failed. */
  static String judge(Schema reader, Schema writer, String json) throws Exception {
    Object value = new GenericDatumReader<>(writer).read(null, DecoderFactory.get().jsonDecoder(writer, json));
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    Encoder encoder = EncoderFactory.get().directBinaryEncoder(bytes, null);
    new GenericDatumWriter<>(writer).write(value, encoder);

    boolean compatible = SchemaCompatibility.checkReaderWriterCompatibility(reader, writer).getType()
        == SchemaCompatibility.SchemaCompatibilityType.COMPATIBLE;
    String failure = compatible ? read(reader, writer, bytes.toByteArray()) : "";
    String secondFailure = failure.isEmpty() ? "" : read(withAliases(reader, writer), withoutDefaults(writer), bytes.toByteArray());
    String hex = HexFormat.of().formatHex(bytes.toByteArray());
    return String.join("\t", "" + compatible, hex, writer.toString(), failure, secondFailure);
  }

  static String read(Schema reader, Schema writer, byte[] bytes) throws Exception {
    try {
      new GenericDatumReader<>(writer, reader).read(null, DecoderFactory.get().binaryDecoder(bytes, null));
      return "";
    } catch (RuntimeException error) {
      return error.toString().replace('\n', ' ');
    }
  }

  /** A writer's defaults play no part in reading, but the reader trips on one whose field it renames for an alias. */
  static Schema withoutDefaults(Schema writer) throws Exception {
    JsonNode json = new ObjectMapper().readTree(writer.toString());
    removeDefaults(json);
    return parse(json.toString());
  }

  static void removeDefaults(JsonNode json) {
    if (json instanceof ObjectNode object) object.remove("default");
    json.forEach(AvroJudge::removeDefaults);
  }

  /** The specification and the checker match names without their namespace, but in a union the reader wants both. */
  static Schema withAliases(Schema reader, Schema writer) {
    Schema copy = parse(reader.toString());
    for (Schema read : namedIn(copy, new HashMap<>()).values()) {
      for (Schema written : namedIn(writer, new HashMap<>()).values()) {
        if (read.getName().equals(written.getName())) read.addAlias(written.getName(), written.getNamespace());
      }
    }
    return copy;
  }

  static Map<String, Schema> namedIn(Schema schema, Map<String, Schema> found) {
    switch (schema.getType()) {
      case ENUM, FIXED -> found.put(schema.getFullName(), schema);
      case ARRAY -> namedIn(schema.getElementType(), found);
      case MAP -> namedIn(schema.getValueType(), found);
      case UNION -> schema.getTypes().forEach(branch -> namedIn(branch, found));
      case RECORD -> {
        if (found.put(schema.getFullName(), schema) == null) schema.getFields().forEach(field -> namedIn(field.schema(), found));
      }
      default -> {}
    }
    return found;
  }
}
