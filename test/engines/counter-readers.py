"""Reads our COUNTER reports with two independent programs, and prints each one's sums by metric and month.

usage: counter-readers.py URL KEY FILE...
"""

import collections
import io
import json
import pathlib
import sys

from celus_nibbler import eat
from celus_nigiri.client import Sushi51Client


def sums(records):
    totals = collections.Counter()
    for record in records:
        totals[f"{record.metric} {record.start:%Y-%m}"] += record.value
    return {key: total for key, total in totals.items() if total}


def read(path):
    [sheet] = eat(pathlib.Path(path), "x", parsers=[r"static\.counter51\..*"], check_platform=False)
    if isinstance(sheet, Exception):
        raise sheet
    return sums(sheet.records())


def harvest(url, key, report_id):
    client = Sushi51Client(url, "0000000000000000", extra_params={"api_key": key})
    client.session.trust_env = False
    content = io.BytesIO()
    report = client.get_report_data(report_id, "2025-01", "2025-04", output_content=content)
    codes = [int(problem.code) for problem in report.errors + report.warnings]
    return {"codes": codes, "sums": sums(report.read_report(*report.fd_to_dicts(content)))}


url, key, *paths = sys.argv[1:]
print(
    json.dumps(
        {
            "read": [read(path) for path in paths],
            "harvested": [harvest(url, key, report_id) for report_id in ("pr", "ir")],
            "refused": harvest(url, "wrong", "pr"),
        }
    )
)
