"""The job as one lazy Polars query."""

import polars as pl
import xxhash
from contract import ACTIONS, ASSET, FIELDS, ID_PREFIX, ID_SUFFIX, METRICS, OUT, SCHEME_AND_PATH, files

actions = pl.col("visit_total_actions")
average = (pl.col("visit_last_action_time") - pl.col("visit_first_action_time")).dt.total_seconds() / actions
visits = (
    pl.scan_parquet(files("visits"))
    .sort("visit_last_action_time")
    .unique("idvisit", keep="last")
    .filter((actions <= 10) | ((actions < 100) & (average > 2)))
    .select("idvisit", country="location_country")
)
is_asset = pl.col("action_url").fill_null("").str.slice(-9).str.to_lowercase().str.contains(ASSET)

documents = (
    pl.scan_parquet(files("events"))
    .filter(~is_asset & pl.col("custom_var_v1").is_not_null())
    .join(visits, on="idvisit")
    .group_by("idvisit", "custom_var_v1", "country")
    .agg((pl.col("action_type") == action).any().alias(name) for name, action in ACTIONS.items())
    .with_columns(conversions=pl.col("views") & (pl.col("outlinks") | pl.col("downloads")))
    .group_by("custom_var_v1", "country")
    .agg(pl.col(METRICS).sum())
    .group_by("country", identifier=pl.col("custom_var_v1").str.replace(SCHEME_AND_PATH, "oai:${1}:"))
    .agg(pl.col(METRICS).sum())
    .with_columns(entry=pl.struct("country", *METRICS))
    .group_by("identifier")
    .agg(pl.col(METRICS).sum(), stats_by_country=pl.col("entry"))
    .collect(engine="streaming")
)
ids = [xxhash.xxh64_hexdigest((ID_PREFIX + name + ID_SUFFIX).encode()) for name in documents["identifier"]]
fields = {name: pl.lit(value) for name, value in FIELDS.items()}
documents.with_columns(id=pl.Series(ids), **fields).write_ndjson(f"{OUT}/documents.ndjson")
