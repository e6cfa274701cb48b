"""What a schedule's history says of each run."""

from pathlib import Path
from typing import Any

from ..data.outputs.history import Entry, Finding, History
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
    items = {(item["series"], item["model"]): item for item in finals}
    return [_finding(item, known.get(key, {})) for key, item in items.items()]


def _page(runs: list[Entry]) -> str:
    from .rendering.html import environment

    good = next((run for run in reversed(runs) if run.folder), None)
    template = environment().get_template("history.html")
    return template.render(runs=runs[::-1][:_RUNS_SHOWN], total=len(runs), good=good)


def _finding(item: dict[str, Any], known: dict[str, str]) -> Finding:
    now, verdict = words(item), item.get("verdict", {})
    return Finding(
        series=item["series"],
        model=item["model"],
        n=item["data"].get("n"),
        last=item["data"].get("last"),
        pvalue=verdict.get("fdr_pvalue", verdict.get("pvalue")),
        verdicts=now,
        before={name: was for name, was in known.items() if now.get(name) not in (was, FAILED)},
        report=item.get("report", "report.html"),
        error=item.get("error"),
    )
