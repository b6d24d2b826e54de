import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.reflect.InvocationTargetException;
import java.util.Arrays;
import java.util.Base64;
import org.apache.kafka.common.utils.internals.Exit;

/**
 * Runs one main class for each line of its input, each on a thread of its own, so that every run
 * finds the client's code already compiled. A line is an id, a class name and its arguments, with
 * tabs between. The answer is "#ID ok OUTPUT" or "#ID failed OUTPUT", with the output in base64.
 */
public final class Driver {
  private static final PrintStream ANSWERS = System.out;
  private static final InheritableThreadLocal<ByteArrayOutputStream> OUTPUT = new InheritableThreadLocal<>();

  public static void main(String[] ignored) throws Exception {
    Exit.setExitProcedure((code, message) -> {
      if (code != 0) throw new IllegalStateException("The tool exited with status " + code);
    });
    System.setOut(new PrintStream(new OutputStream() {
      @Override
      public void write(int value) {
        if (OUTPUT.get() != null) OUTPUT.get().write(value);
      }
    }));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split("\t");
      new Thread(() -> run(words[0], words[1], Arrays.copyOfRange(words, 2, words.length))).start();
    }
    System.exit(0);
  }

  private static void run(String id, String mainClass, String[] args) {
    OUTPUT.set(new ByteArrayOutputStream());
    String outcome = "ok";
    try {
      Class.forName(mainClass).getMethod("main", String[].class).invoke(null, (Object) args);
    } catch (Throwable failure) {
      (failure instanceof InvocationTargetException ? failure.getCause() : failure).printStackTrace(System.out);
      outcome = "failed";
    }
    ANSWERS.println("#" + id + " " + outcome + " " + Base64.getEncoder().encodeToString(OUTPUT.get().toByteArray()));
  }
}
