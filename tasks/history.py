"""What a schedule's history says of each run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.forecasting.forecast import date_texts
from ..data.outputs.history import Entry, Fault, Finding, History, Outcome
from ..data.readers.books import Profit
from ..data.series import Series, Unreadable
from .rendering.risk_history import outcomes_csv, risk_history
from .results.outlook import outlook
from .results.verdicts import FAILED, words

_RUNS_SHOWN = 500


def open_history(folder: Path) -> History:
    return History(folder, _page, outcomes_csv)


def findings(
    earlier: list[Entry],
    results: dict[str, Any],
    read: Sequence[Series | Unreadable] = (),
    faults: Sequence[Fault] = (),
) -> list[Finding]:
    """`read` are the series of this run."""
    past: dict[tuple[str, str], list[Finding]] = {}
    for finding in (of for run in earlier for of in run.findings if not of.error):
        past.setdefault((finding.series, finding.model), []).append(finding)
    finals = (item for item in results["results"] if item.get("search", {}).get("final", True))
    items = {(item["series"], _model(item)): item for item in finals}
    backtested = any("backtest" in item for item in items.values())
    series = {of.provenance.name: of for of in read if isinstance(of, Series)}
    feeds, found = {of.series: of.text for of in faults if of.kind != "stale"}, []
    for key, item in items.items():
        own = past.get(key, [])  # A series that failed for a while is compared with its last.
        finding = _finding(item, own[-1].verdicts if own else {}, backtested)
        finding.feed = feeds.get(key[0])
        if own and key[0] in series and not finding.error:
            finding.outcome = _outcome(own, series[key[0]])
            finding.moved = _moved(own[-1], finding, item)
        found.append(finding)
    return found


def _outcome(own: list[Finding], series: Series) -> Outcome | None:
    """Of the forecast from the most data. One from a feed that has shrunk is not of the future."""
    made = max(reversed(own), key=lambda of: of.last or f"{of.n:012d}")
    if series.dates is None or made.last is None:
        row = made.n or 0
    else:
        row = int(series.dates.searchsorted(np.datetime64(made.last), "right"))
    if (
        made.risk.get("var") is None
        or made.risk.get("es") is None
        or not 0 < row < len(series.returns)
    ):
        return None
    value = float(series.returns[row])
    if isinstance(series, Profit):  # The forecast was for the positions of that run.
        moves = dict(zip(series.book.names, series.book.returns[row].tolist(), strict=True))
        if any(amount and name not in moves for name, amount in made.positions.items()):
            return None
        value = sum(amount * moves.get(name, 0.0) for name, amount in made.positions.items()) / 100
    day = str(row + 1) if series.dates is None else date_texts(series.dates[row - 1 : row + 1])[1]
    return Outcome(
        day=day, value=value, **{k: made.risk[k] for k in ("tail", "var", "es", "volatility")}
    )


def _moved(before: Finding, now: Finding, item: dict[str, Any]) -> dict[str, float]:
    """Today's positions on the last run's day tell the two causes apart."""
    if not (before.positions and now.positions and before.risk["tail"] == now.risk["tail"]):
        return {}
    then = before.risk["var"]
    if before.positions != now.positions:
        then = item["portfolio"]["recent_var"].get(before.last)
    return (
        {}
        if then is None
        else {"positions": then - before.risk["var"], "market": now.risk["var"] - then}
    )


def _page(runs: list[Entry]) -> str:
    from .rendering.html import environment

    good = next((run for run in reversed(runs) if run.folder), None)
    template = environment().get_template("history.html")
    shown = runs[::-1][:_RUNS_SHOWN]
    return template.render(runs=shown, total=len(runs), good=good, **risk_history(runs[::-1]))


def _model(item: dict[str, Any]) -> str:
    """A search is followed from run to run, whichever model it ends in."""
    return "search" if "search" in item else str(item["model"])


def _finding(item: dict[str, Any], known: dict[str, str], backtested: bool) -> Finding:
    now, verdict, risk = words(item), item.get("verdict", {}), outlook(item)
    if backtested:
        now["traffic light"] = risk.get("traffic_light", FAILED if "error" in item else "-")
    return Finding(
        series=item["series"],
        model=_model(item),
        n=item["data"].get("n"),
        last=item["data"].get("last"),
        pvalue=verdict.get("fdr_pvalue", verdict.get("pvalue")),
        verdicts=now,
        before={
            name: was for name, was in known.items() if now.get(name, was) not in (was, FAILED)
        },
        report=item.get("report", "report.html"),
        error=item.get("error"),
        risk=risk,
        positions=item.get("portfolio", {}).get("positions", {}),
    )
