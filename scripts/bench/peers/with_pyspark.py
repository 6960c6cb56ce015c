"""The job in PySpark's local mode with adaptive execution. No row passes through Python."""

import os

from contract import ACTIONS, ASSET, FIELDS, ID_PREFIX, ID_SUFFIX, LAKE, METRICS, OUT, SCHEME_AND_PATH
from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as F

spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.sql.adaptive.enabled", "true")
    .config("spark.sql.shuffle.partitions", 4 * os.cpu_count())
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.driver.memory", "6g")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .getOrCreate()
)


def read(table):
    return spark.read.option("recursiveFileLookup", "true").parquet(f"{LAKE}/{table}")


def xxh64(text):
    """The public xxhash64 fixes the seed at 42, and the ids need 0."""
    jvm = spark._jvm
    expression = jvm.org.apache.spark.sql.catalyst.expressions.XxHash64(jvm.PythonUtils.toSeq([text._jc.expr()]), 0)
    return F.lower(F.lpad(F.hex(Column(jvm.org.apache.spark.sql.Column(expression))), 16, "0"))


actions = F.col("visit_total_actions")
average = (F.unix_timestamp("visit_last_action_time") - F.unix_timestamp("visit_first_action_time")) / actions
visit = F.struct(((actions <= 10) | ((actions < 100) & (average > 2))).alias("kept"), "location_country")
visits = (
    read("visits")
    .groupBy("idvisit")
    .agg(F.max_by(visit, "visit_last_action_time").alias("latest"))
    .where("latest.kept")
    .select("idvisit", F.col("latest.location_country").alias("country"))
)
is_asset = F.lower(F.substring(F.coalesce("action_url", F.lit("")), -9, 9)).rlike(ASSET)
sums = [F.sum(name).alias(name) for name in METRICS]

(
    read("events")
    .where(~is_asset & F.col("custom_var_v1").isNotNull())
    .join(visits, "idvisit")
    .groupBy("idvisit", "custom_var_v1", "country")
    .agg(*[F.max((F.col("action_type") == action).cast("int")).alias(name) for name, action in ACTIONS.items()])
    .withColumn("conversions", F.col("views") * F.greatest("outlinks", "downloads"))
    .groupBy(F.regexp_replace("custom_var_v1", SCHEME_AND_PATH, "oai:$1:").alias("identifier"), "country")
    .agg(*sums)
    .groupBy("identifier")
    .agg(*sums, F.collect_list(F.struct("country", *METRICS)).alias("stats_by_country"))
    .withColumn("id", xxh64(F.concat(F.lit(ID_PREFIX), "identifier", F.lit(ID_SUFFIX))))
    .withColumns({name: F.lit(value) for name, value in FIELDS.items()})
    .write.mode("overwrite")
    .json(OUT)
)
