import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.opensearch.analysis.common.CommonAnalysisPlugin;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.index.reindex.ReindexPlugin;
import org.opensearch.node.InternalSettingsPreparer;
import org.opensearch.node.Node;
import org.opensearch.transport.Netty4Plugin;

/** One OpenSearch node with its modules on the class path and its data in the working folder. Argument: the port. */
public class Server extends Node {
  Server(Settings settings) {
    super(
        InternalSettingsPreparer.prepareEnvironment(settings, Map.of(), null, () -> "local"),
        List.of(Netty4Plugin.class, ReindexPlugin.class, CommonAnalysisPlugin.class),
        true);
  }

  public static void main(String[] args) {
    Settings settings = Settings.builder()
        .put("path.home", Path.of("").toAbsolutePath())
        .put("network.host", "127.0.0.1")
        .put("http.port", args[0])
        .put("transport.port", 0)
        .put("discovery.type", "single-node")
        .put("cluster.routing.allocation.disk.threshold_enabled", false)
        // The real-memory breaker counts garbage too, which the serial collector leaves until the heap is full.
        .put("indices.breaker.total.use_real_memory", false)
        .build();
    try {
      LogConfigurator.configureWithoutConfig(settings);
      new Server(settings).start();
      Thread.currentThread().join();
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
  }
}
