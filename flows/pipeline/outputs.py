"""The text files of a finished job, and its account for the terminal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

from ...data.outputs.history import is_dated
from ...data.outputs.publish import REPORTS, publish
from ...data.readers.books import Profit
from ...data.series import Series
from ...tasks.arrays import Group, write_arrays
from ...tasks.ingest import PENDING_DIGEST
from ...tasks.rendering import index, windows
from ...tasks.rendering.commands import placed_page, placed_text
from ...tasks.rendering.csv import render_csv
from ...tasks.rendering.paper import paper_files
from ...tasks.rendering.risk_csv import profit_file, risk_files
from ...tasks.results.many_series import Record, grouped, log_failures, slug
from ...tasks.results.records import as_json
from ...tasks.results.risk import with_rivals
from ..execution.runner import Runner
from .reproduction import Reproduction
from .result import JobResult


@dataclass(frozen=True)
class Outputs:
    reproduction: Reproduction
    runner: Runner
    records: list[Record]
    reports: dict[str, str]
    """The key of each series' report. Windows have none."""

    def publish(self, results: dict[str, Any], groups: dict[str, Group]) -> JobResult:
        job, runner = self.reproduction.job, self.runner
        results = results | {"command": job.command()}
        if notices := self.reproduction.data.notices:
            results["warnings"] = [*notices, *results.get("warnings", [])]
        arrays = partial(write_arrays, runner.store, groups)
        read = [*self.reproduction.data.sources, *chain(*job.files.values())]
        written = publish(job.out, self._files(results), arrays, read)
        log_failures(self.records)
        return JobResult(results, self._terminal(), written, runner.keys)

    def _files(self, results: dict[str, Any]) -> Iterator[tuple[str, str]]:
        """Names and contents, made one at a time. Each comes after those it refers to."""
        job = self.reproduction.job
        notices = self.reproduction.data.notices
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
            yield "report.html", index.render_html(self.records, job.level, job.command(), notices)
        yield "tables.tex", "\n\\clearpage\n".join(tables)
        if (
            len([of for of in with_rivals(self.records) if "fit" in of or "backtest" in of]) > 1
            and not self._rolls
        ):
            yield from paper_files(self.records, job.level)
        yield "results.csv", render_csv(self.records)
        yield from risk_files(self.records)
        for series in self._series.values():
            yield from profit_file(series) if isinstance(series, Profit) else ()
        yield "results.json", as_json(results)

    def _terminal(self) -> str:
        job = self.reproduction.job
        if self._many:
            return index.render_terminal(self.records, job.level)
        [(name, series)] = self._series.items()
        if self._rolls:
            return windows.render_terminal(series, self.records, job.level)
        return placed_text(self._stored(name, "terminal.txt"), self._places)

    def _stored(self, series: str, name: str) -> str:
        text = self.runner.store.text(self.reports[series], name)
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
    def _rolls(self) -> bool:
        return any("window" in item for item in self.records)

    @property
    def _many(self) -> bool:
        return len(self.reproduction.data.series) > 1

    @cached_property
    def _series(self) -> dict[str, Series]:
        return {
            s.provenance.name: s for s in self.reproduction.data.series if isinstance(s, Series)
        }


def page_of(series: str) -> str:
    """Where the report of one among many series goes."""
    return f"{REPORTS}/{slug(series)}.html"
