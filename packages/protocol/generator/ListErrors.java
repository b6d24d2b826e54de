import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.protocol.Errors;

/** Prints each error's name, its code, and whether clients retry it. */
public class ListErrors {
  public static void main(String[] args) {
    for (Errors error : Errors.values()) {
      System.out.println(error.name() + " " + error.code() + " " + (error.exception() instanceof RetriableException));
    }
  }
}
