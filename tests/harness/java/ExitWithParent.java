import java.lang.reflect.InvocationTargetException;
import java.util.Arrays;

/** Runs a main class, and halts when the process that started it is gone, even if that was killed. */
public final class ExitWithParent {
  public static void main(String[] args) throws Throwable {
    long parent = Long.parseLong(args[0]);
    Thread watcher = new Thread(() -> haltWhenOrphaned(parent), "launcher");
    watcher.setDaemon(true);
    watcher.start();
    try {
      Object rest = Arrays.copyOfRange(args, 2, args.length);
      Class.forName(args[1]).getMethod("main", String[].class).invoke(null, rest);
    } catch (InvocationTargetException thrown) {
      // A client's threads would otherwise keep a failed program alive.
      thrown.getCause().printStackTrace();
      System.exit(1);
    }
  }

  private static void haltWhenOrphaned(long parent) {
    while (ProcessHandle.current().parent().map(handle -> handle.pid() == parent).orElse(false)) {
      java.util.concurrent.locks.LockSupport.parkNanos(250_000_000L);
    }
    Runtime.getRuntime().halt(1);
  }
}
