import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;

/** Greets one client and holds its connection open, so that the client sees when this process ends. */
public final class Listener {
  public static void main(String[] args) throws Exception {
    try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      System.out.println("port " + server.getLocalPort());
      try (Socket client = server.accept()) {
        client.getOutputStream().write(1);
        client.getInputStream().read();
      }
    }
  }
}
