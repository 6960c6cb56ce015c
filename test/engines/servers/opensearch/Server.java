import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.opensearch.Version;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.node.InternalSettingsPreparer;
import org.opensearch.node.Node;
import org.opensearch.plugins.PluginInfo;

/** One node of any release, with its plugins on the class path and its data in the working folder. Arguments: name=value. */
@SuppressWarnings({"rawtypes", "unchecked"})
public class Server extends Node {
  /** Release 3 renamed the modules. A class that is not on the class path is left out. */
  static final List<String> PLUGINS = List.of(
      "org.opensearch.transport.Netty4Plugin",
      "org.opensearch.transport.Netty4ModulePlugin",
      "org.opensearch.analysis.common.CommonAnalysisPlugin",
      "org.opensearch.analysis.common.CommonAnalysisModulePlugin",
      "org.opensearch.security.OpenSearchSecurityPlugin");

  Server(Settings settings, Collection plugins) {
    super(InternalSettingsPreparer.prepareEnvironment(settings, Map.of(), null, () -> "local"), plugins, true);
  }

  /** Release 3 takes a description of each plugin, where earlier ones take its class. */
  static Object describe(Class<?> plugin) throws ReflectiveOperationException {
    if (Version.CURRENT.major != 3) return plugin;
    return PluginInfo.class
        .getConstructor(
            String.class, String.class, String.class, Version.class, String.class, String.class, List.class, boolean.class)
        .newInstance(plugin.getName(), "", "1", Version.CURRENT, "21", plugin.getName(), List.of(), false);
  }

  public static void main(String[] args) {
    Settings.Builder builder = Settings.builder()
        .put("path.home", Path.of("").toAbsolutePath())
        .put("path.repo", Path.of("snapshots").toAbsolutePath())
        .put("network.host", "127.0.0.1")
        .put("cluster.routing.allocation.disk.threshold_enabled", false)
        // The real-memory breaker counts garbage too, which the serial collector leaves until the heap is full.
        .put("indices.breaker.total.use_real_memory", false);
    for (String arg : args) builder.put(arg.split("=", 2)[0], arg.split("=", 2)[1]);
    Settings settings = builder.build();
    try {
      LogConfigurator.configureWithoutConfig(settings);
      List<Object> plugins = new ArrayList<>();
      for (String name : PLUGINS) {
        if (Server.class.getResource("/" + name.replace('.', '/') + ".class") != null) {
          plugins.add(describe(Class.forName(name)));
        }
      }
      new Server(settings, plugins).start();
      Thread.currentThread().join();
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
  }
}
