# Matomo's actions, into the lake's layout by day. Only the columns that the job reads are written.
columns:
  idsite: bigint
  idlink_va: { type: bigint, optional: true, lenient: true }
  idvisit: bigint
  server_time: timestamp
  action_type: bigint
  action_url: text
  custom_var_v1: { type: text, optional: true } # a repository's identifier
  custom_var_v2: { type: text, optional: true } # the regional aggregator's item country
  custom_var_v6: { type: text, optional: true } # an aggregator's identifier
one_of: [custom_var_v1, custom_var_v6]

keep:
  has a site: idsite >= 0
  has a visit: idvisit IS NOT NULL
  has a time: year(server_time) >= 1970

derive:
  year: year(server_time)
  month: month(server_time)
  day: day(server_time)
partition: [idsite, year, month, day]

measures:
  sites: count(DISTINCT idsite)
  first_time: min(server_time)
  last_time: max(server_time)
  without_identifier: count(*) FILTER (coalesce(custom_var_v1, custom_var_v6) IS NULL)
alerts:
  Over 1% of the rows were dropped: rows_dropped > 0.01 * rows_read
