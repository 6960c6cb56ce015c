// The floor: a bare DuckDB query that only filters, aggregates and writes nested JSON. It has no config, no stage
// counts, no handling of repeated visits, no identifier mapping and no ids.
// usage: node floor.mjs LAKE OUT

import { DuckDBInstance } from '@duckdb/node-api';

const [lake, out] = process.argv.slice(2);
const connection = await (await DuckDBInstance.create(':memory:', { preserve_insertion_order: 'false' })).connect();

await connection.run(String.raw`
  COPY (
    WITH kept AS (
      SELECT idvisit, location_country AS country
      FROM read_parquet('${lake}/visits/**/*.parquet', hive_partitioning = false)
      WHERE visit_total_actions <= 10 OR (visit_total_actions < 100
        AND (epoch(visit_last_action_time) - epoch(visit_first_action_time)) / visit_total_actions > 2)
    ),
    pairs AS (
      SELECT idvisit, custom_var_v1 AS identifier, country,
        bool_or(action_type = 1) AS viewed, bool_or(action_type = 2) AS left_site, bool_or(action_type = 3) AS downloaded
      FROM read_parquet('${lake}/events/**/*.parquet', hive_partitioning = false) JOIN kept USING (idvisit)
      WHERE custom_var_v1 IS NOT NULL
        AND NOT regexp_matches(lower(right(coalesce(action_url, ''), 9)), '^.\.[a-z]{3}\.(jpg|png)$|^\.jpeg\.(jpg|png)$')
      GROUP BY ALL
    ),
    countries AS (
      SELECT identifier, country, count_if(viewed)::INT AS "views", count_if(left_site)::INT AS outlinks,
        count_if(downloaded)::INT AS downloads, count_if(viewed AND (left_site OR downloaded))::INT AS conversions
      FROM pairs
      GROUP BY ALL
    )
    SELECT identifier, sum("views")::INT AS "views", sum(outlinks)::INT AS outlinks, sum(downloads)::INT AS downloads,
      sum(conversions)::INT AS conversions,
      list(struct_pack(country, "views", outlinks, downloads, conversions)) AS stats_by_country
    FROM countries
    GROUP BY identifier
  ) TO '${out}/documents.ndjson' (FORMAT json)`);
