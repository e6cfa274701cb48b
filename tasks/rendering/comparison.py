"""Several models on one series, side by side."""

from dataclasses import dataclass

import numpy as np

from ...core.charts import Chart, layer
from ...core.formatting import Table, pvalue
from ..results.records import ModelResult
from .advice import AdviceContext
from .answers import Status, replies

_VERDICTS: dict[bool | None, tuple[str, Status]] = {
    True: ("Rejected", "rejected"),
    False: ("Not rejected", "not-rejected"),
    None: ("Not judged", "untested"),
}


@dataclass(frozen=True)
class ComparedField:
    text: str
    status: Status = "informative"
    pvalue: float | None = None


def comparison_rows(
    checks: list[ModelResult], run: AdviceContext
) -> dict[str, list[ComparedField]]:
    """One cell per model in each row. P-values are those of Holm's procedure."""
    rows = {
        "Verdict": [
            ComparedField(*_VERDICTS[c.verdict.rejected], c.verdict.pvalue) for c in checks
        ],
        "Log-likelihood": [ComparedField(f"{c.fit.loglik:.2f}") for c in checks],
        "AIC": [ComparedField(f"{c.fit.aic:.1f}") for c in checks],
        "BIC": [ComparedField(f"{c.fit.bic:.1f}") for c in checks],
    }
    for position, checked in enumerate(checks):
        for reply in replies(checked, run):
            answer = checked.verdict.questions.get(reply.key)
            cells = rows.setdefault(
                reply.question, [ComparedField("Not judged", "untested")] * len(checks)
            )
            adjusted = answer.adjusted_pvalue if answer else None
            cells[position] = ComparedField(reply.short, reply.status, adjusted)
    return rows


def comparison_table(checks: list[ModelResult], run: AdviceContext) -> Table:
    """The same as plain text, with p-values for words so that it fits a terminal."""

    def text(cell: ComparedField) -> str:
        return pvalue(cell.pvalue) + ("*" if cell.status == "rejected" else "")

    rows = [
        [name, *(cell.text if cell.status == "informative" else text(cell) for cell in cells)]
        for name, cells in comparison_rows(checks, run).items()
        if not name.startswith("Which")
    ]
    title = "Models compared (Holm-adjusted p-values; * rejects)"
    return Table(title, ["model", *(checked.name for checked in checks)], rows)


def news_impact_chart(checks: list[ModelResult]) -> Chart:
    # The models share a mean and so a scale, in which the shocks have unit variance.
    shocks, scale = np.linspace(-4, 4, 81), checks[0].estimate.scale
    layers = []
    for checked in checks:
        fit = checked.estimate
        volatility = np.sqrt(fit.model.news_impact(fit.theta, shocks, 1.0))
        layers.append(layer("line", checked.name, scale * shocks, scale * volatility))
    caption = (
        "The next volatility after a shock, when volatility has stood at its sample level. A"
        " steeper left side means that falls raise volatility more than rises do."
    )
    return Chart("News impact", caption, "shock", "next volatility", layers, wide=len(checks) > 1)
