"""What the search finds on real series, and what it costs."""

import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd

from garchcheck import core
from garchcheck.data.designs import read_design
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

from .measure import SHARED, command_line, panel, returns, workspace

# The papers' periods, and the README's.
_SERIES = {
    "DEM/GBP": ("sample:dem2gbp", {}),
    "WTI, 2012-19": ("sample:wti", {"start": "2012-01-01"}),
    "SPY, 2007-17": ("SPY_1993_2019.csv", {"start": "2007-01-04", "end": "2017-06-30"}),
    "Caterpillar, 2001-10": ("d-c2c-0110.txt", {"column": "CAT", "kind": "simple-returns"}),
    "IBEX, 1997-2003": ("IBEX_1993_2020.csv", {"start": "1997-01-03", "end": "2003-12-30"}),
    "DAX, 1990-2009": ("GDAXI_1987_2017.csv", {"start": "1990-01-03", "end": "2009-01-20"}),
    "Nikkei": ("nikkei.csv", {}),
}


def real():
    """Searches from GARCH(1,1) with 199 draws. Series that are not bundled may be absent."""
    yield "Series", "Faults in turn", "Last model", "Passes", "p-value", "QLIKE change"
    for name, (source, options) in _SERIES.items():
        if not source.startswith("sample:") and not Path(source := str(SHARED / source)).exists():
            continue
        [series] = read(source, ReadOptions.parse(options))
        found = core.search(pd.Series(series.returns, series.dates), draws=199)
        held = found.holdout
        yield (
            name,
            ", ".join(step.fault for step in found.path if step.fault) or "none",
            found.nearest.label,
            "yes" if found.best else "no",
            f"{found.diagnosis.pvalue:.3f}",
            f"{held.chosen - held.first:+.3f}" if held and not held.skipped else "-",
        )


def bounded(every=4):
    """Processor time of default searches on the first 2,500 returns of every fourth panel series.

    The last row is how their models then forecast 1,000 days, against GARCH(1,1). A model's
    first use compiles it, so a second run is quicker.
    """
    series = {name: table["return"] for name, table in panel("returns").items()}
    awkward = {
        "EURCZK to 2017": series["currency_EURCZK"][:"2017"],
        "100 zeros at the end": np.r_[returns(1000)[:900], np.zeros(100)],
    }
    series = dict(list(series.items())[::every])
    times, passed, changes = {}, 0, []
    for name, y in series.items():
        times[name], found = _timed_search(y[:2500])
        passed += found.best is not None
        later = found.nearest.apply(y), core.fit(y[:2500]).apply(y)
        changes.append(np.subtract(*map(_qlike, later)))
    median = statistics.median(times.values())
    slowest = max(times, key=times.get)
    yield "Search", "Time", "Over the median"
    yield f"The median of {len(series)}; {passed} pass", f"{median:.1f} s", ""
    yield f"The slowest, {slowest}", f"{times[slowest]:.1f} s", f"{times[slowest] / median:.1f}x"
    for name, y in awkward.items():
        taken = _timed_search(y)[0]
        yield name, f"{taken:.1f} s", f"{taken / median:.1f}x"
    won = f"wins {np.mean(np.less(changes, 0)):.0%}"
    yield f"QLIKE {np.mean(changes):+.4f}", won, f"worst {np.max(changes):+.3f}"


def _timed_search(y):
    start, found = time.process_time(), core.search(y)
    return time.process_time() - start, found


def _qlike(applied):
    return np.mean((2 * np.log(applied.volatility) + applied.residuals**2)[-1000:])


def cost():
    """`run --direct` with and without `--search`, on a series of each process of the study."""
    yield "Process", "Plain run", "Search", "Ratio"
    ratios = []
    for name, process in read_design("search").processes.items():
        series = pd.Series(process.sample(2500, np.random.default_rng(0)), process.dates(2500))
        _seconds(series, "--search", "--draws", "199")  # This compiles what it needs.
        plain, search = _seconds(series), _seconds(series, "--search")
        ratios.append(search / plain)
        yield name, f"{plain:.1f} s", f"{search:.1f} s", f"{ratios[-1]:.1f}x"
    yield "median", "", "", f"{statistics.median(ratios):.1f}x"


def _seconds(series, *options):
    with workspace(series) as (path, folders):
        series.rename_axis("date").rename("r").to_csv(path)
        return command_line(path, folders, ["--direct", *options])[0]
