import java.time.Duration;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;

/** Joins each sale ("ID:AMOUNT", keyed by shop) to its shop's region, and sums each region's sales by the minute. */
public class SalesByRegion {
  public static void main(String[] args) {
    var builder = new StreamsBuilder();
    KStream<String, String> located = builder.<String, String>stream("sales")
        .join(builder.<String, String>table("shops"), (sale, region) -> sale + ":" + region);
    located.to("located-sales");
    located
        .groupBy((shop, sale) -> sale.split(":")[2])
        .windowedBy(TimeWindows.ofSizeAndGrace(Duration.ofMinutes(1), Duration.ofDays(1)))
        .aggregate(() -> "0", (region, sale, sum) -> "" + (Long.parseLong(sum) + Long.parseLong(sale.split(":")[1])))
        .toStream((window, sum) -> window.key() + "@" + window.window().start())
        .to("totals");

    var settings = new Properties();
    settings.put("application.id", "sales-by-region");
    settings.put("bootstrap.servers", args[0]);
    settings.put("state.dir", args[1]);
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("default.key.serde", Serdes.StringSerde.class);
    settings.put("default.value.serde", Serdes.StringSerde.class);
    // With a fixed instance id, a new process takes over from a killed one without waiting out its session.
    settings.put("group.instance.id", "only");
    var streams = new KafkaStreams(builder.build(), settings);
    streams.setStateListener((now, before) -> System.out.println("state " + now));
    Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
    streams.start();
  }
}
