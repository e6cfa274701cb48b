"""The items of `results.json` when there are many."""

import hashlib
import logging
import re
import unicodedata
from collections.abc import Iterable
from math import ceil
from typing import Any

from ...core.errors import InputError
from ...core.formatting import listing, printable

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
    """Adjust each model's verdicts across series by Benjamini and Hochberg, in place."""
    from scipy.stats import false_discovery_control

    for items in grouped(latest(records), "model").values():
        verdicts = [item["verdict"] for item in items if "verdict" in item]
        for verdict in verdicts:
            verdict |= {"fdr_pvalue": None, "fdr_rejected": None}
        if judged := [verdict for verdict in verdicts if verdict["rejected"] is not None]:
            adjusted = false_discovery_control([verdict["pvalue"] for verdict in judged])
            for verdict, pvalue in zip(judged, adjusted.tolist(), strict=True):
                rejects = pvalue <= verdict["level"] * (1 + 1e-12)
                verdict |= {"fdr_pvalue": pvalue, "fdr_rejected": rejects}


def resolution_warnings(records: list[Record]) -> list[str]:
    """Say so if no bootstrap p-value can be small enough to single out one series."""
    judged = [item for item in latest(records) if rejected(item) is not None]
    count = max(map(len, grouped(judged, "model").values()), default=0)
    enough = 0
    for item in judged:
        verdict = item["verdict"]
        asked = [a["test"] for a in verdict["questions"].values() if a["pvalue"] is not None]
        for name in asked:
            sides = 2 if name.startswith("boundary.") else 1
            needed = ceil(sides * len(asked) * count / verdict["level"] - 1e-9) - 1
            if 0 < item["tests"][name]["draws"] < needed:
                enough = max(enough, needed)
    warning = (
        f"With so few draws, a single misfit among {count:,} series can escape the false-discovery"
        " adjustment, however bad it is. Read each series' own verdict too, or use"
        f" --draws {enough}."
    )
    return [warning] if enough and count > 1 else []
