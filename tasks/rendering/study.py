"""A study's outputs: the report, the terminal's tables, and the content of its files."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.presentation.charts import Chart, layer
from ...core.presentation.formatting import MISSING, Table
from ...core.studies.rejection_rates import AGREEMENT, rejection_rates
from ...core.studies.replication import FAULT
from ...core.studies.searches import SEARCH
from ...data.datasets import Dataset
from ...data.designs import Design
from ...data.zarr_groups import Tree, encode
from ..results.records import as_json
from ..results.study import Measured, Record
from .html import environment

_LINES_PER_CHART = 6
_PLOTTED_LEVELS = np.linspace(0, 0.2, 81)


@dataclass(frozen=True)
class Block:
    """Rates of one check at one level: a column per process and sample size, a row per test."""

    check: str
    level: float
    columns: list[tuple[str, int]]
    rows: dict[str, list[Record | None]]


def blocks(records: list[Record], width: int) -> Iterator[Block]:
    groups: dict[tuple[str, float], dict[tuple[str, int, str], Record]] = {}
    for record in records:
        place = record["process"], record["n"], record["test"]
        groups.setdefault((record["check"], record["level"]), {})[place] = record
    for (check, level), group in groups.items():
        places = list(dict.fromkeys(place[:2] for place in group))
        for first in range(0, len(places), width):
            columns = places[first : first + width]
            tests = dict.fromkeys(place[2] for place in group if place[:2] in columns)
            rows = {test: [group.get((*column, test)) for column in columns] for test in tests}
            yield Block(check, level, columns, rows)


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def headline(results: Record) -> str:
    return (
        "{agree:,} of {compared:,} published rates agree with ours".format(**results["agreement"])
        if results["agreement"]["compared"]
        else ""
    )


def render_text(results: Record) -> str:
    def show(record: Record | None) -> str:
        if record is None:
            return MISSING
        if record["published"] is None:
            return f"{percent(record['rate'])} ±{percent(record['stderr'])}"
        mark = "" if record["agrees"] else "*"
        return f"{mark}{percent(record['rate'])} ({percent(record['published'])})"

    parts = [results["title"]]
    for block in blocks(results["rates"], 4):
        title = f"{block.check}: % rejected at the {100 * block.level:g}% level"
        if all(test.startswith(SEARCH) for test in block.rows):
            title = f"{block.check}: % of searches with each outcome"
        heads = ["test", *(f"{process} n={n}" for process, n in block.columns)]
        rows = [[test, *map(show, records)] for test, records in block.rows.items()]
        parts.append(str(Table(title, heads, rows)))
    if headline(results):
        parts.append(
            f"{headline(results)}. They are in brackets, and * marks a difference of more than"
            f" {AGREEMENT} standard errors."
        )
    return "\n\n".join([*parts, *(f"Warning: {text}" for text in results["warnings"])])


def _agreement_chart(records: list[Record]) -> Chart:
    layers = [layer("guide", "", [0, 100], [0, 100])]
    for label, agrees in (("agrees", True), ("differs", False)):
        pairs = [(r["published"], r["rate"]) for r in records if r["agrees"] is agrees]
        if pairs:
            layers.append(layer("points", label, *100 * np.array(pairs).T))
    caption = "Each point is one published rejection rate."
    return Chart("Ours against the published", caption, "published (%)", "ours (%)", layers)


def pvalue_plots(cells: list[Measured]) -> Iterator[Chart]:
    """For one process and sample size (Davidson and MacKinnon 1998): a plot for each family."""
    families: dict[str, list[tuple[str, Any]]] = {}
    for measured in cells:
        for test, values in measured.pvalues.items():
            family, _, rest = test.partition(".")
            if family in (FAULT, SEARCH):
                continue
            label = f"{measured.cell.check}: " * (len(cells) > 1) + (rest or "overall")
            families.setdefault(family, []).append((label, values))
    x = _PLOTTED_LEVELS
    spread = 1.96 * np.sqrt(x * (1 - x) / len(cells[0].outcomes))
    band = layer("band", "", 100 * x, 100 * np.maximum(x - spread, 0), 100 * (x + spread))
    for family, lines in families.items():
        for first in range(0, len(lines), _LINES_PER_CHART):
            layers = [
                layer("line", label, 100 * x, 100 * rejection_rates(values, x))
                for label, values in lines[first : first + _LINES_PER_CHART]
            ]
            yield Chart(family, "", "level (%)", "rejected (%)", [band, *layers])


def render_study(design: Design, study: list[Measured], results: Record) -> str:
    def place(measured: Measured) -> tuple[int, int]:
        return list(design.processes).index(measured.cell.process), measured.cell.experiment.n

    grouped = [list(cells) for _, cells in groupby(sorted(study, key=place), place)]
    return (
        environment()
        .get_template("study.html")
        .render(
            design=design,
            results=results,
            headline=headline(results),
            limit=AGREEMENT,
            scatter=_agreement_chart(results["rates"]),
            processes={m.cell.process: m.cell.experiment.process.describe() for m in study},
            checks={record["check"]: record for record in results["cells"]},
            blocks=list(blocks(results["rates"], 8)),
            plots=[(cells[0].where, list(pvalue_plots(cells))) for cells in grouped],
            percent=percent,
        )
    )


def _render_csv(records: list[Record]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]) if records else [])
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def study_files(design: Design, study: list[Measured], results: Record) -> dict[str, str]:
    return {
        "report.html": render_study(design, study, results),
        "results.csv": _render_csv(results["rates"]),
        "results.json": as_json(results),
    }


def write_study_arrays(study: list[Measured], path: Path) -> None:
    tree, by_test = Tree(path), ("replication", "test")
    for measured in study:
        outcomes, pvalues = measured.outcomes, measured.all_pvalues
        statistics = dict(zip(outcomes.tests, outcomes.arrays["statistic"].T, strict=True))
        none = np.full(len(outcomes), np.nan)  # A verdict has a p-value, and no statistic.
        arrays = {
            "statistic": (by_test, np.column_stack([statistics.get(t, none) for t in pvalues])),
            "converged": ("replication", outcomes.arrays["converged"]),
            "pvalue": (by_test, np.column_stack([*pvalues.values()])),
        }
        group = "/{process}/{n}/{check}".format(**measured.where)
        tree.add(group, encode(Dataset(arrays, {"test": list(pvalues)})))
