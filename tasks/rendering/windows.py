"""A model through time: when it stopped fitting, and its p-values and estimates by window."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...core.arrays import Floats
from ...core.presentation.charts import Chart, Layer, layer
from ...core.presentation.formatting import Table, listing
from ...data.series import Series
from ..results.many_series import Record, failures, grouped
from . import grid
from .conclusion import Conclusion
from .html import environment
from .latex import document
from .text import join, paragraphs

_SMALLEST_PVALUE = 1e-6  # Smaller ones would flatten the part of the chart that matters.
_TABLE = "Holm-adjusted p-values by window (* rejects)"


@dataclass(frozen=True)
class WindowSeries:
    """One model's windows on one series, in order."""

    series: Series
    items: list[Record]
    level: float

    @property
    def label(self) -> str:
        labels = (item["fit"]["label"] for item in self.items if "fit" in item)
        return str(next(labels, self.items[0]["model"]))

    @property
    def judged(self) -> list[Record]:
        return [i for i in self.items if "verdict" in i and i["verdict"]["rejected"] is not None]

    @property
    def spells(self) -> list[list[Record]]:
        """The runs of windows that reject. One without a verdict does not break a run."""
        runs = groupby(self.judged, lambda item: item["verdict"]["rejected"])
        return [list(run) for rejects, run in runs if rejects]

    def conclusion(self) -> Conclusion:
        judged, spells = self.judged, self.spells
        if not judged:
            why = "No window has a verdict: it needs a primary test, and enough --draws."
            return Conclusion("untested", "The model was not judged.", why)
        count, at_level = sum(map(len, spells)), f"at the {100 * self.level:g}% level"
        tally = f"{count:,} of {len(judged):,} windows reject{'s' * (count == 1)} it {at_level}."
        if lacking := len(self.items) - len(judged):
            last = "" if judged[-1] is self.items[-1] else ", including the latest"
            tally += f" {lacking:,} more had no verdict{last}."
        if not spells:
            why = f"{tally} That is no proof: a fault can be too small for a window to show."
            return Conclusion("not-rejected", "No window rejects the model.", why)
        if count == len(judged):
            why = f"{tally} At fault: {faults(judged)}."
            return Conclusion("rejected", "The model is rejected in every window.", why)
        if spells[-1][-1] is judged[-1]:
            spell = spells[-1]
            since = "That is the latest window judged, and one rejection can be chance."
            if len(spell) > 1:
                since = f"All {len(spell):,} windows from that one on reject it."
            why = (
                f"The last window not to reject it ended {_when(judged[-len(spell) - 1])}. {since}"
                f" At fault: {faults(spell)}. In all, {tally}"
            )
            headline = f"The model stopped fitting in the window that ends {_when(spell[0])}."
            return Conclusion("rejected", headline, why)
        spell = max(reversed(spells), key=len)
        extent = f"The longest spell is of {len(spell):,} window{'s' * (len(spell) > 1)}"
        start = f"stopped fitting in the window that ends {_when(spell[0])}"
        if spell[0] is judged[0]:
            start = "did not fit from the first window"
        why = (
            f"{tally} {extent}: it {start}, and fitted again in the one"
            f" that ends {_when(judged[judged.index(spell[-1]) + 1])}. At fault: {faults(spell)}."
        )
        headline = "The model is not rejected now, but it was in earlier windows."
        return Conclusion("not-rejected", headline, why)

    def spells_table(self) -> Table:
        rows = [[end(run[0]), end(run[-1]), str(len(run)), faults(run)] for run in self.spells]
        return Table(
            "Spells of rejection",
            ["first window ends", "last window ends", "windows", "at fault"],
            rows,
        )

    def pvalue_charts(self) -> list[Chart]:
        def chart(title: str, caption: str, value: Callable[[Record], float | None]) -> Chart:
            x, y = self._through_time(value)
            y, level = np.log10(np.maximum(y, _SMALLEST_PVALUE)), np.log10(self.level)
            guide = layer(
                "guide", f"{100 * self.level:g}% level", _ends(x), [level] * len(_ends(x))
            )
            return self._chart(title, caption, "log10 of p-value", [*_line(x, y), guide])

        caption = (
            "A window at or below the dashed line rejects the model. On this scale 0 is a p-value"
            " of 1, -1 is 0.1 and -2 is 0.01; those below -6 are drawn at -6."
        )
        charts = [chart("The verdict", caption, lambda item: item["verdict"]["pvalue"])]
        questions = grid.questions(self.items)
        for key, question in questions.items() if len(questions) > 1 else ():

            def adjusted(item: Record, key: str = key) -> float | None:
                value: float | None = item["verdict"]["questions"][key]["adjusted_pvalue"]
                return value

            charts.append(chart(question, "", adjusted))
        return [replace(charts[0], wide=True), *charts[1:]] if questions else []

    def estimate_charts(self) -> Iterator[Chart]:
        fits = [item["fit"] for item in self.items if "fit" in item]
        if not fits:
            return
        x, persistence = self._through_time(lambda item: item["fit"]["persistence"])
        yield self._chart("persistence", "", "estimate", _line(x, persistence))
        x, _ = self._through_time(lambda item: 0.0)
        for name in fits[0]["params"]:
            y = np.array([fit["params"][name] for fit in fits], float)
            margin = 1.96 * np.array([fit["stderr"]["robust"][name] for fit in fits], float)
            # The band breaks where a standard error is withheld.
            runs = groupby(range(len(x)), np.isfinite(margin).tolist().__getitem__)
            bands = [
                layer("band", "", x[at], (y - margin)[at], (y + margin)[at])
                for at in (list(run) for known, run in runs if known)
            ]
            yield self._chart(name, "", "estimate", [*bands, *_line(x, y)])

    def _through_time(self, value: Callable[[Record], float | None]) -> tuple[Floats, Floats]:
        found = [(item["window"]["last"] - 1, value(item)) for item in self.items if "fit" in item]
        known = [(position, y) for position, y in found if y is not None]
        return _times(self.series)[[at for at, _ in known]], np.array([y for _, y in known], float)

    def _chart(self, title: str, caption: str, y_label: str, layers: list[Layer]) -> Chart:
        dated = self.series.dates is not None
        x_label = "end of the window" if dated else "last return of the window"
        return Chart(title, caption, x_label, y_label, layers, dates=dated)


def render_html(series: Series, items: list[Record], level: float, command: str) -> str:
    dated = series.dates is not None
    returns = [layer("context", "", _times(series), series.returns)]
    return (
        environment()
        .get_template("windows.html")
        .render(
            grid=grid,
            end=end,
            series=series,
            layout=_layout(series, items),
            histories=_histories(series, items, level),
            returns=Chart("Returns", "", "" if dated else "return", "return", returns, True, dated),
            warnings=[*series.provenance.warnings, *failures(items)[:5]],
            level=level,
            command=command,
        )
    )


def render_latex(items: list[Record]) -> str:
    heading, rows = f"{items[0]['series']}: {_TABLE}", [(end(item), item) for item in items]
    return document([grid.pvalue_table(heading, "window ends", rows, across=False)])


def render_terminal(series: Series, items: list[Record], level: float) -> str:
    histories = _histories(series, items, level)
    shown = items[-max(grid.TERMINAL_ROWS // 2 // len(histories), 1) * len(histories) :]
    earlier = (len(items) - len(shown)) // len(histories)
    table = grid.verdicts_text(_TABLE, "window ends", [(end(i), i) for i in shown], across=False)
    blocks = [
        paragraphs(str(series), " ".join(series.provenance.notes), _layout(series, items)),
        table + (f"\nThe report has {earlier:,} earlier ones." if earlier else ""),
        paragraphs(*(f"Warning: {warning}" for warning in series.provenance.warnings)),
    ]
    for history in histories:
        found, label = history.conclusion(), history.label * (len(histories) > 1)
        blocks.append(paragraphs(label, found.headline, found.explanation))
    return join(*blocks)


def end(item: Record) -> str:
    return str(item["data"]["last"] or f"return {item['window']['last']:,}")


def faults(items: list[Record]) -> str:
    """The questions that reject, the most frequent first."""
    answers = (pair for item in items for pair in item["verdict"]["questions"].items())
    counts = Counter(key for key, answer in answers if answer["rejected"])
    return listing([key for key, _ in counts.most_common()])


def _when(item: Record) -> str:
    return f"{'on' if item['data']['last'] else 'at'} {end(item)}"


def _histories(series: Series, items: list[Record], level: float) -> list[WindowSeries]:
    return [WindowSeries(series, of_model, level) for of_model in grouped(items, "model").values()]


def _layout(series: Series, items: list[Record]) -> str:
    first, last = items[0]["window"], items[-1]["window"]
    count, size = last["number"], first["last"]
    text = f"One window of {size:,} returns."
    if count > 1:
        text = (
            f"{count:,} windows of {size:,} returns, {(last['first'] - 1) // (count - 1):,} apart."
        )
    if waiting := len(series.returns) - last["last"]:
        text += f" No window covers the last {waiting:,} yet."
    return text


def _times(series: Series) -> Floats:
    if series.dates is None:
        return np.arange(1.0, len(series.returns) + 1)
    return np.asarray((series.dates - np.datetime64(0, "D")) / np.timedelta64(1, "D"), float)


def _line(x: Floats, y: Floats) -> list[Layer]:
    return [layer("line", "", x, y), *[layer("points", "", x, y)] * (len(x) <= 60)]


def _ends(x: Floats) -> Floats:
    return np.concatenate([x[:1], x[-1:]])
