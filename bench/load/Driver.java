import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Arrays;
import org.apache.kafka.common.utils.internals.Exit;

/**
 * Runs one main class for each line of its input, so that every run finds the client's code
 * already compiled. A line is a class name and its arguments, with tabs between.
 */
public final class Driver {
  public static void main(String[] ignored) throws Exception {
    Exit.setExitProcedure((code, message) -> {
      if (code != 0) throw new IllegalStateException("The tool exited with status " + code);
    });
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split("\t");
      var main = Class.forName(words[0]).getMethod("main", String[].class);
      main.invoke(null, (Object) Arrays.copyOfRange(words, 1, words.length));
      System.out.println("\n#done");
    }
    System.exit(0);
  }
}
