import static java.util.Map.entry;

import io.trino.plugin.hive.HivePlugin;
import io.trino.server.testing.TestingTrinoServer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** One Trino node with a Hive catalog whose metastore is in the working folder. Arguments: the port, the S3 endpoint. */
public class Server {
  static Map<String, String> hiveCatalog(Path metastore, String s3Endpoint) {
    return Map.ofEntries(
        entry("hive.metastore", "file"),
        entry("hive.metastore.catalog.dir", "local:///"),
        entry("fs.native-local.enabled", "true"),
        entry("local.location", metastore.toString()),
        entry("fs.native-s3.enabled", "true"),
        entry("s3.endpoint", s3Endpoint),
        entry("s3.path-style-access", "true"),
        entry("s3.region", "us-east-1"),
        entry("s3.aws-access-key", "testing"),
        entry("s3.aws-secret-key", "testing"),
        // Read the way that Athena does.
        entry("hive.recursive-directories", "true"),
        entry("hive.parquet.time-zone", "UTC"),
        entry("hive.parquet.use-column-names", "true"),
        entry("hive.partition-projection-enabled", "true"),
        // Tests change files and tables between queries.
        entry("hive.metastore-cache-ttl", "0s"),
        entry("hive.metastore-stats-cache-ttl", "0s"),
        entry("hive.per-transaction-file-status-cache.max-retained-size", "0B"),
        // CREATE TABLE AS with an external location stands in for Athena's UNLOAD.
        entry("hive.non-managed-table-writes-enabled", "true"),
        entry("hive.compression-codec", "GZIP"),
        entry("hive.collect-column-statistics-on-write", "false"),
        entry("hive.allow-register-partition-procedure", "true"));
  }

  public static void main(String[] args) {
    try {
      Path metastore = Files.createDirectory(Path.of("metastore").toAbsolutePath());
      TestingTrinoServer server = TestingTrinoServer.builder()
          .addProperty("http-server.http.port", args[0])
          .build();
      server.installPlugin(new HivePlugin());
      server.createCatalog("hive", "hive", hiveCatalog(metastore, args[1]));
      Thread.currentThread().join();
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
  }
}
