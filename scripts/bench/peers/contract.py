"""What the Python peers share: the benchmark's site, period and rules. usage: PEER.py LAKE OUT"""

import glob
import sys

LAKE, OUT = sys.argv[1:3]

VISIT_COLUMNS = ["idvisit", "visit_first_action_time", "visit_last_action_time", "visit_total_actions", "location_country"]
EVENT_COLUMNS = ["idvisit", "action_type", "action_url", "custom_var_v1"]
ACTIONS = {"views": 1, "outlinks": 2, "downloads": 3}
METRICS = [*ACTIONS, "conversions"]
ASSET = r"^.\.[a-z]{3}\.(?:jpg|png)$|^\.jpeg\.(?:jpg|png)$"
SCHEME_AND_PATH = r"^oai:(?:https?://)?([^/]+)(?:/[^:]+)?:"
FIELDS = {"idsite": 48, "level": "R", "country": "AR", "date": "2025-01-01T00:00:00", "year": 2025, "month": 1, "day": 1}
ID_PREFIX, ID_SUFFIX = "48-R-", "-2025-1-1"


def files(table):
    return sorted(glob.glob(f"{LAKE}/{table}/**/*.parquet", recursive=True))
