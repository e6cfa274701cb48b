"""`results.csv`: one row for each test."""

import csv
import io
import re
from typing import Any

import numpy as np

from ...data.series import Series

_COLUMNS = ("statistic", "pvalue", "draws", "failed", "skipped")
# Where a cell can start: a spreadsheet may split on these, and then it ignores our quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@])""")


def render_csv(records: list[dict[str, Any]]) -> str:
    """Windows add where each lies. They and many series add a row for each check that failed."""
    rolling = any("window" in record for record in records)
    several = rolling or len({record["series"] for record in records}) > 1
    columns = ["series", "model", "test", *_COLUMNS]
    columns += ["window", "first", "last"] * rolling + ["error"] * several
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore")
    writer.writeheader()
    for record in records:
        row = {"series": inert(record["series"]), "model": inert(record["model"])}
        if window := record.get("window"):
            row |= {end: record["data"][end] or window[end] for end in ("first", "last")}
            row["window"] = window["number"]
        if "error" in record:
            writer.writerow(row | {"error": inert(record["error"])})
        judged = {
            f"backtest.{name}": of
            for name, of in record.get("backtest", {}).get("tests", {}).items()
        }
        for name, test in record.get("tests", judged).items():
            cells = {"test": name} | {column: test[column] for column in _COLUMNS}
            writer.writerow(row | {k: inert(v) if type(v) is str else v for k, v in cells.items()})
    return text.getvalue()


def render_returns(found: list[Series]) -> str:
    """A long table from which the same series are read back, to the bit."""
    dated = all(series.dates is not None for series in found)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["date"] * dated + ["series", "return", *map(inert, found[0].columns)])
    for series in found:
        columns = [[inert(series.provenance.name)] * len(series.returns), series.returns.tolist()]
        columns += [values.tolist() for values in series.columns.values()]
        if dated and series.dates is not None:
            daily = (series.dates == series.dates.astype("datetime64[D]")).all()
            columns.insert(0, np.datetime_as_string(series.dates, "D" if daily else None).tolist())
        writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def inert(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return _FORMULA.sub(r"\1'", text)
