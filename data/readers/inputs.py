"""Which files a job's inputs stand for, and what each series in them is called."""

import glob
import os
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import unknown
from ..options import is_pattern
from ..remote import matching
from ..series import Series, Unreadable
from ..urls import is_url

OUTPUTS = ("report.html", "results.json", "results.csv", "tables.tex", "arrays.zarr")
_SAMPLES = Path(__file__).parents[1] / "samples"
_TABLES = re.compile(
    r"results-(forecast|backtest(-tests|-losses|-exceptions)?|contributions|profit)\.csv"
    r"|table-(descriptive|estimates|pvalues|losses)\.(csv|tex)"
)
_SAYS_NOTHING = re.compile(r"(adj(usted)?\W*)?close|last|price|rate|returns?|value|\d+", re.I)


@dataclass(frozen=True)
class Data:
    """What a job reads. Each series has a name of its own, and at least one can be fitted."""

    series: list[Series | Unreadable]
    sources: list[str]
    """The inputs, with patterns expanded. There are none for data given in memory."""
    columns: dict[str, str]
    """For the name of each series, its name in the input."""
    notices: list[str] = field(default_factory=list)
    """What must be said before any result."""


def expand(inputs: list[str], store: Path | str | None) -> list[str]:
    """Each input once. A pattern that matches nothing stays, to be reported."""
    sources: dict[str, str] = {}
    for source in inputs:
        matches = []
        if is_pattern(source) and is_url(source):
            matches = matching(source, store)
        elif is_pattern(source) and not os.path.lexists(source):
            paths = glob.glob(source, recursive=True)  # noqa: PTH207  # Path's takes no root.
            matches = sorted(path for path in paths if _is_data(Path(path), store))
        for match in matches or [source]:
            sources.setdefault(os.path.abspath(match), match)  # noqa: PTH100
    return list(sources.values())


def file_of(source: str) -> Path:
    """The path of an input that is no URL."""
    if not source.startswith("sample:"):
        return Path(source)
    samples = {sample.stem: sample for sample in sorted(_SAMPLES.glob("*.csv"))}
    if (name := source.removeprefix("sample:")) not in samples:
        raise unknown("sample", name, samples)
    return samples[name]


def _is_data(path: Path, store: Path | str | None) -> bool:
    """Whether a pattern means this file. It must not pick up what an earlier run wrote."""
    if not (path.is_file() or path.suffix == ".zarr") or path.suffix.lower() == ".toml":
        return False
    if isinstance(store, Path) and path.resolve().is_relative_to(store.resolve()):
        return False
    ours = [p for p in (path, *path.parents) if p.name in OUTPUTS or _TABLES.fullmatch(p.name)]
    if path.suffix == ".html" and path.parent.name == "reports":
        ours.append(path.parent)
    return not any((p.parent / "arrays.zarr").is_dir() for p in ours)


def with_names(found: list[Series | Unreadable], sources: list[str]) -> Data:
    """Put the file's name before a series' where that alone does not say which it is."""
    origins = [series.provenance if isinstance(series, Series) else series for series in found]
    files, uses = _short_names(sources), Counter(origin.name for origin in origins)
    taken: dict[str, str] = {}
    named: list[Series | Unreadable] = []
    for series, origin in zip(found, origins, strict=True):
        name = origin.name
        if len(sources) > 1 and (not name or uses[name] > 1 or _SAYS_NOTHING.fullmatch(name)):
            name = ": ".join(filter(None, [files.get(origin.source), name]))
        base, number = name, 1
        while name in taken:
            number += 1
            name = f"{base} ({number})"
        taken[name] = origin.name
        if isinstance(series, Series):
            named.append(replace(series, provenance=replace(series.provenance, name=name)))
        else:
            named.append(replace(series, name=name))
    return Data(named, sources, taken)


def _short_names(sources: list[str]) -> dict[str, str]:
    """The shortest of stem, name, folder and name, and whole path that no other file shares."""

    def forms(source: str) -> list[str]:
        path = Path(source.removeprefix("sample:"))
        return [path.stem, path.name, "/".join(path.parts[-2:]), source]

    uses = Counter(form for source in sources for form in set(forms(source)))
    return {s: next((form for form in forms(s) if uses[form] == 1), s) for s in sources}
