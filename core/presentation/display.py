"""How the library's results show themselves: as text, as HTML in a notebook, and as pictures.

A result lists its tables, paragraphs and charts, and the classes here do the rest.
"""

from collections.abc import Iterable
from html import escape
from typing import Any

from ..errors import InputError
from .charts import Chart
from .formatting import Table, printable, wrapped

NOT_IN_KEYS = "*"  # It computes no number.

Block = Table | str
"""A string is a paragraph. An empty one leaves a line between the others."""

_LEFT = 'style="text-align: left"'


class Shown:
    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = (wrapped(b) if isinstance(b, str) else str(b).lstrip("\n") for b in self._blocks())
        return printable("\n".join(parts))

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


class Plotted(Shown):
    def _charts(self) -> list[Chart]:
        raise NotImplementedError

    def plot(self, ax: Any = None, *, chart: str | None = None) -> Any:
        """Draw the report's pictures of this result, or those with `chart` in their title.

        Without `ax` they fill a new figure. Given matplotlib axes, or several, each gets one, from
        the first picture on. The result is the axes, in an array if there are several.
        """
        return plot_charts(self._charts(), ax, chart)


def charts_of(result: Plotted) -> list[Chart]:
    return result._charts()


def plot_charts(charts: list[Chart], ax: Any, wanted: str | None) -> Any:
    if not charts:
        raise InputError("This result has no picture. Print it, or use to_frame().")
    chosen = [chart for chart in charts if str(wanted or "").lower() in chart.title.lower()]
    if not chosen:
        titles = "; ".join(chart.title for chart in charts)
        raise InputError(f"No picture has {wanted!r} in its title. They are: {titles}.")
    from .plotting import draw_all  # matplotlib is slow to import.

    return draw_all(chosen, ax)


def remarks(notes: Iterable[str | None], warnings: Iterable[str]) -> list[str]:
    kinds = ("Note", notes), ("Warning", warnings)
    return [f"{kind}: {text}" for kind, texts in kinds for text in dict.fromkeys(texts) if text]


def as_html(blocks: Iterable[Block]) -> str:
    """The notebook's theme styles it. The classes keep MathJax off a name such as "$ price"."""
    parts = (
        _table(block) if isinstance(block, Table) else f"<p>{escape(block)}</p>"
        for block in blocks
        if block
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
        return f"<tr><th {_LEFT}>{escape(cells[0])}</th>{rest}</tr>"

    title = f"<p><b>{escape(table.title)}</b></p>" * bool(table.title)
    head, body = row(table.columns, "th"), "".join(row(cells, "td") for cells in table.rows)
    return f'{title}<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'
