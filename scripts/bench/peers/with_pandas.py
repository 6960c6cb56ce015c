"""The job in vectorised pandas: Arrow strings, integer group keys, and no row-wise apply."""

import json

import numpy as np
import pandas as pd
import xxhash
from contract import ACTIONS, ASSET, EVENT_COLUMNS, FIELDS, ID_PREFIX, ID_SUFFIX, METRICS, OUT, SCHEME_AND_PATH, VISIT_COLUMNS, files


def read(table, columns):
    return pd.read_parquet(files(table), columns=columns, partitioning=None, dtype_backend="pyarrow")


visits = read("visits", VISIT_COLUMNS)
if not visits.idvisit.is_unique:
    visits = visits.sort_values("visit_last_action_time").drop_duplicates("idvisit", keep="last")
actions = visits.visit_total_actions
average = (visits.visit_last_action_time - visits.visit_first_action_time).dt.total_seconds() / actions
visits = visits[(actions <= 10) | ((actions < 100) & (average > 2))]
country_codes, countries = pd.factorize(visits.location_country, use_na_sentinel=False)
visits = pd.DataFrame({"idvisit": visits.idvisit.to_numpy(), "country": country_codes})

events = read("events", EVENT_COLUMNS)
is_asset = events.action_url.fillna("").str.slice(-9).str.lower().str.contains(ASSET)
events = events[~is_asset & events.custom_var_v1.notna()]
raw_codes, raw = pd.factorize(events.custom_var_v1)
flags = {name: (events.action_type == action).to_numpy(bool) for name, action in ACTIONS.items()}
events = pd.DataFrame({"idvisit": events.idvisit.to_numpy(), "raw": raw_codes, **flags})

pairs = events.groupby(["idvisit", "raw"], sort=False, as_index=False).max().merge(visits, on="idvisit")
pairs["conversions"] = pairs.views & (pairs.outlinks | pairs.downloads)
item_codes, identifiers = pd.factorize(pd.Series(raw).str.replace(SCHEME_AND_PATH, r"oai:\1:", regex=True))
pairs["item"] = item_codes[pairs.raw]
by_country = pairs.groupby(["item", "country"], as_index=False)[METRICS].sum()

totals = by_country.groupby("item")[METRICS].sum()
starts = np.searchsorted(by_country["item"], [*totals.index, len(identifiers)])
by_country["country"] = np.asarray(countries)[by_country.country]
entries = by_country[["country", *METRICS]].to_json(orient="records", lines=True).splitlines()
totals["identifier"] = np.asarray(identifiers)[totals.index]
totals["id"] = [xxhash.xxh64_hexdigest((ID_PREFIX + name + ID_SUFFIX).encode()) for name in totals.identifier]
heads = totals.to_json(orient="records", lines=True).splitlines()
shared = json.dumps(FIELDS)[1:-1]

with open(f"{OUT}/documents.ndjson", "w", encoding="utf-8") as out:
    for head, start, end in zip(heads, starts.tolist(), starts[1:].tolist()):
        out.write(f'{head[:-1]},{shared},"stats_by_country":[{",".join(entries[start:end])}]}}\n')
