"""Several models on one series, side by side."""

import numpy as np

from ...core.presentation.charts import Chart, layer
from ...core.presentation.formatting import Table, pvalue
from ...core.verdict.judgement import Answer, Verdict
from ...core.verdict.questions import QUESTIONS
from ..results.records import ModelResult


def comparison_table(checks: list[ModelResult]) -> Table:
    """A column for each model, as plain text."""

    def marked(value: float | None, of: Answer | Verdict) -> str:
        return pvalue(value, of.at_floor) + ("*" if of.rejected else " ")

    rows = [
        ["Log-likelihood", *(f"{checked.fit.loglik:.2f} " for checked in checks)],
        ["AIC", *(f"{checked.fit.aic:.1f} " for checked in checks)],
        ["BIC", *(f"{checked.fit.bic:.1f} " for checked in checks)],
    ]
    for key, question in asked(checks).items():
        answers = (checked.verdict.questions[key] for checked in checks)
        rows.append([question, *(marked(a.adjusted_pvalue, a) for a in answers)])
    rows.append(["Verdict", *(marked(c.verdict.pvalue, c.verdict) for c in checks)])
    title = "Models compared (Holm-adjusted p-values; * rejects)"
    return Table(title, ["model", *(f"{checked.name} " for checked in checks)], rows)


def asked(checks: list[ModelResult]) -> dict[str, str]:
    """The questions of the verdict that have a p-value for any of the models."""
    return {
        key: question.text
        for key, question in QUESTIONS.items()
        if any(checked.verdict.questions[key].pvalue is not None for checked in checks)
    }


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
