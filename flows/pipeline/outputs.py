"""The text files of a finished job, and its account for the terminal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...data.outputs.history import is_dated
from ...data.series import Series
from ...data.store.entries import Store
from ...tasks.ingest import PENDING_DIGEST
from ...tasks.rendering import index, windows
from ...tasks.rendering.commands import placed_page, placed_text
from ...tasks.rendering.csv import render_csv
from ...tasks.rendering.paper import paper_files
from ...tasks.rendering.risk_csv import risk_files
from ...tasks.results.many_series import Record, grouped
from ...tasks.results.records import as_json
from .reproduction import Reproduction


@dataclass(frozen=True)
class Outputs:
    reproduction: Reproduction
    store: Store
    records: list[Record]
    reports: dict[str, str]
    """The key of each series' report. Windows have none."""

    def files(self, results: dict[str, Any]) -> Iterator[tuple[str, str]]:
        """Names and contents, made one at a time. Each comes after those it refers to."""
        job = self.reproduction.job
        yield from self.reproduction.files()
        tables = [index.render_latex(self.records)] if self._many else []
        for name, items in grouped(self.records, "series").items():
            if name in self.reports:
                page = placed_page(self._stored(name, "report.html"), self._places)
                tables.append(self._stored(name, "tables.tex"))
            elif "window" in items[0]:
                command = self.reproduction.job_for(self._series[name]).command()
                page = windows.render_html(self._series[name], items, job.level, command)
                tables.append(windows.render_latex(items))
            else:
                continue
            link = next((item["report"] for item in items if "report" in item), "report.html")
            yield link, page
        if self._many:
            yield "report.html", index.render_html(self.records, job.level, job.command())
        yield "tables.tex", "\n\\clearpage\n".join(tables)
        if len(self.records) > 1 and not job.window:
            yield from paper_files(self.records, job.level)
        yield "results.csv", render_csv(self.records)
        yield from risk_files(self.records)
        yield "results.json", as_json(results)

    def terminal(self) -> str:
        job = self.reproduction.job
        if self._many:
            return index.render_terminal(self.records, job.level)
        [(name, series)] = self._series.items()
        if job.window:
            return windows.render_terminal(series, self.records, job.level)
        return placed_text(self._stored(name, "terminal.txt"), self._places)

    def _stored(self, series: str, name: str) -> str:
        text = self.store.text(self.reports[series], name)
        return text.replace(PENDING_DIGEST, self._series[series].provenance.sha256)

    @cached_property
    def _places(self) -> list[str]:
        """The options with which an offered command runs as this one did, and reuses its work."""
        job = self.reproduction.job
        words = ["--direct"] * job.direct
        # Another run must not replace one that a schedule's history rests on.
        for name in ["store"] if is_dated(job.out) else ["store", "out"]:
            if (place := getattr(job, name)) != type(job).model_fields[name].default:
                dashed = str(place).startswith("-")
                words += [f"--{name}={place}"] if dashed else [f"--{name}", str(place)]
        return words

    @property
    def _many(self) -> bool:
        return len(self.reproduction.data.series) > 1

    @cached_property
    def _series(self) -> dict[str, Series]:
        return {
            s.provenance.name: s for s in self.reproduction.data.series if isinstance(s, Series)
        }
