import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.apache.kafka.clients.producer.internals.BuiltInPartitioner;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.record.internal.ControlRecordType;
import org.apache.kafka.common.record.internal.EndTransactionMarker;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.record.internal.RecordBatch;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.apache.kafka.common.utils.Utils;

/** Answers each line of its input with one line, using Kafka's own classes. Bytes are in hex, and null is "-". */
public final class RecordFormat {
  private static final HexFormat HEX = HexFormat.of();

  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in)).lines().forEach(line -> System.out.println(answer(line.split(" ", -1))));
  }

  private static String answer(String[] words) {
    return switch (words[0]) {
      case "read" -> describe(parse(words[1]));
      case "write" -> rewrite(parse(words[1]), Byte.parseByte(words[2]), words[3]);
      case "marker" -> marker(ControlRecordType.valueOf(words[1]));
      case "hash" -> Utils.murmur2(HEX.parseHex(words[1])) + " " + BuiltInPartitioner.partitionForKey(HEX.parseHex(words[1]), 97);
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  private static RecordBatch parse(String hex) {
    RecordBatch batch = MemoryRecords.readableRecords(ByteBuffer.wrap(HEX.parseHex(hex))).batches().iterator().next();
    batch.ensureValid();
    return batch;
  }

  private static String describe(RecordBatch batch) {
    StringBuilder text = new StringBuilder(String.format("%s %d %d %d %d %b %d %d", batch.compressionType().name,
        batch.lastOffset(), batch.producerId(), batch.producerEpoch(), batch.baseSequence(), batch.isTransactional(),
        batch.maxTimestamp(), batch.deleteHorizonMs().orElse(-1)));
    for (Record record : batch) {
      text.append(" " + record.offset() + "," + record.timestamp() + "," + hex(record.key()) + "," + hex(record.value()));
      for (Header header : record.headers()) {
        text.append("," + header.key() + "=" + (header.value() == null ? "-" : HEX.formatHex(header.value())));
      }
    }
    return text.toString();
  }

  private static String rewrite(RecordBatch batch, byte magic, String codec) {
    List<SimpleRecord> records = new ArrayList<>();
    for (Record record : batch) {
      Header[] headers = magic == 2 ? record.headers() : new RecordHeader[0];
      records.add(new SimpleRecord(record.timestamp(), record.key(), record.value(), headers));
    }
    return hex(MemoryRecords.withRecords(magic, 0L, Compression.of(codec).build(), TimestampType.CREATE_TIME,
        records.toArray(SimpleRecord[]::new)).buffer());
  }

  private static String marker(ControlRecordType type) {
    return hex(MemoryRecords.withEndTransactionMarker(40, 1000, 3, 7, (short) 2, new EndTransactionMarker(type, 9)).buffer());
  }

  private static String hex(ByteBuffer bytes) {
    return bytes == null ? "-" : HEX.formatHex(Utils.toArray(bytes));
  }
}
