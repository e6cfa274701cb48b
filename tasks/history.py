"""What a schedule's history says of each run."""

from pathlib import Path
from typing import Any

from ..data.outputs.history import Entry, Finding, History
from .results.outlook import outlook
from .results.verdicts import FAILED, words

_RUNS_SHOWN = 500


def open_history(folder: Path) -> History:
    return History(folder, _page)


def findings(earlier: list[Entry], results: dict[str, Any]) -> list[Finding]:
    # A series that failed for a while is compared with its last verdicts.
    known = {
        (finding.series, finding.model): finding.verdicts
        for run in earlier
        for finding in run.findings
        if not finding.error
    }
    finals = (item for item in results["results"] if item.get("search", {}).get("final", True))
    items = {(item["series"], _model(item)): item for item in finals}
    backtested = any("backtest" in item for item in items.values())
    return [_finding(item, known.get(key, {}), backtested) for key, item in items.items()]


def _page(runs: list[Entry]) -> str:
    from .rendering.html import environment
    from .rendering.risk_history import risk_history

    good = next((run for run in reversed(runs) if run.folder), None)
    template = environment().get_template("history.html")
    shown = runs[::-1][:_RUNS_SHOWN]
    return template.render(runs=shown, total=len(runs), good=good, **risk_history(shown))


def _model(item: dict[str, Any]) -> str:
    """A search is followed from run to run, whichever model it ends in."""
    return "search" if "search" in item else str(item["model"])


def _finding(item: dict[str, Any], known: dict[str, str], backtested: bool) -> Finding:
    now, verdict, risk = words(item), item.get("verdict", {}), outlook(item)
    if backtested:
        now["traffic light"] = risk.get("traffic_light", FAILED)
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
    )
