"""The items of `results.json` when there are many."""

import hashlib
import logging
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from ...core.errors import InputError
from ...core.presentation.formatting import listing, printable
from ...core.verdict.judgement import at_floor, within

Record = dict[str, Any]

_FAILURES_LOGGED = 10


def failure(series: str, source: str, model: str, reason: str) -> Record:
    """The item for a check that did not finish."""
    return {"series": series, "model": model, "data": {"source": source}, "error": reason}


def reason_for(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def failures(records: list[Record]) -> list[str]:
    """A line for each check that failed. Models that failed for one reason share theirs."""
    models: dict[tuple[str, str], list[str]] = {}
    for item in records:
        if "error" in item:
            window = f", window {item['window']['number']}" if "window" in item else ""
            models.setdefault((item["series"] + window, item["error"]), []).append(item["model"])
    count = len(grouped(records, "model"))
    return [
        f"{subject}{f' ({listing(names)})' if len(names) < count else ''} failed. {reason}"
        for (subject, reason), names in models.items()
    ]


def log_failures(records: list[Record]) -> None:
    lines, logger = failures(records), logging.getLogger("garchcheck")
    for line in lines[:_FAILURES_LOGGED]:
        logger.warning("%s", printable(line))
    if len(lines) > _FAILURES_LOGGED:
        logger.warning("%d more failed. The JSON has every reason.", len(lines) - _FAILURES_LOGGED)


def slug(name: str) -> str:
    """A short name that is safe on any file system, and that depends on no other series."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9]+", "-", letters)[:40].strip("-") or "series"
    return f"{stem}-{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:12]}"


def grouped(records: Iterable[Record], key: str) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for item in records:
        groups.setdefault(item[key], []).append(item)
    return groups


def latest(records: list[Record]) -> list[Record]:
    """One item for each series and model: with windows, the last."""
    return list({(item["series"], item["model"]): item for item in records}.values())


def rejected(item: Record) -> bool | None:
    """The verdict, adjusted across series where there are several. None if there is none."""
    verdict = item.get("verdict", {})
    answer: bool | None = verdict.get("fdr_rejected", verdict.get("rejected"))
    return answer


def rejected_series(records: list[Record]) -> list[str]:
    """The series on which every model is rejected."""
    by_series = grouped(latest(records), "series")
    return [name for name, items in by_series.items() if all(map(rejected, items))]


def control_false_discoveries(records: list[Record]) -> None:
    """Adjust each model's verdicts across series by Benjamini and Hochberg, in place.

    A series that only the floor of a p-value saves is not judged. Its `fdr_needs` is the p-value
    with which its verdict would reject.
    """
    for items in grouped(latest(records), "model").values():
        checked = [item for item in items if "verdict" in item]
        for item in checked:
            item["verdict"] |= {"fdr_pvalue": None, "fdr_rejected": None}
        if not (judged := [item for item in checked if item["verdict"]["rejected"] is not None]):
            continue
        level = judged[0]["verdict"]["level"]
        adjusted = _benjamini_hochberg([item["verdict"]["pvalue"] for item in judged])
        needed = level * (1 + sum(within(pvalue, level) for pvalue in adjusted)) / len(judged)
        for item, pvalue in zip(judged, adjusted, strict=True):
            item["verdict"] |= {"fdr_pvalue": pvalue, "fdr_rejected": within(pvalue, level)}
            if not within(pvalue, level) and _at_a_floor(item):
                item["verdict"] |= {"fdr_rejected": None, "fdr_needs": needed}


def _benjamini_hochberg(pvalues: list[float]) -> list[float]:
    """SciPy has it too, but importing `scipy.stats` takes half a second."""
    adjusted, least = {}, 1.0
    for rank, pvalue in reversed(list(enumerate(sorted(pvalues), 1))):
        adjusted[pvalue] = least = min(least, pvalue * (len(pvalues) / rank))
    return [adjusted[pvalue] for pvalue in pvalues]


def _at_a_floor(item: Record) -> bool:
    answers = item["verdict"]["questions"].values()
    tests = [item["tests"][answer["test"]] for answer in answers if answer["pvalue"] is not None]
    return any(at_floor(test["pvalue"], test["draws"] - test["failed"]) for test in tests)


def resolution_warnings(records: list[Record]) -> list[str]:
    """Name the series for which even the draws that were added are too few."""
    stuck = [item["series"] for item in records if "fdr_needs" in item.get("verdict", {})]
    warning = (
        f"Not judged: {listing(list(dict.fromkeys(stuck)))}. A p-value is as small as its draws"
        " allow, and among this many series that is still too large. Use more --draws."
    )
    return [warning] if stuck else []
