"""The tests' results, and a picture of each fault."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import bootstrap
from ...arrays import Floats
from ...errors import NotApplicable
from ...presentation.charts import Chart, layer
from ...results import Draws, Summary, TestResult
from . import patterns, sizes
from .calendar import Effect
from .observed import Observed
from .regression import SPANNED
from .scores import BREAKS

_GARCH = "Lundbergh and Teräsvirta (2002)"
_TESTS = {
    "serial": ("Autocorrelation", "Earlier returns do not predict the residual.", "Godfrey (1978)"),
    "in_mean": (
        "Risk premium",
        "The variance does not predict the residual.",
        "Engle, Lilien and Robins (1987)",
    ),
    "memory": (
        "Memory of volatility",
        "Slow and fast averages of squared shocks do not predict the squared residual.",
        _GARCH,
    ),
    "level": (
        "Level of the variance",
        "The fitted variance does not predict the squared residual.",
        _GARCH,
    ),
    "news": (
        "Response to shocks",
        "Large and small shocks move the variance in the proportion that the model says.",
        "Engle and Ng (1993), Harvey and Chakravarty (2008)",
    ),
    "drift": (
        "Drifting level",
        "The level to which the variance returns does not move slowly over time.",
        "Amado and Teräsvirta (2017)",
    ),
    "period": (
        "Recurring days",
        "No day of the month, of the quarter or of a fixed cycle has a higher variance.",
        "This package",
    ),
    "break": (
        "Break at an unknown date",
        "Neither the mean nor omega, alpha or beta changes in the sample.",
        "Andrews (1993)",
    ),
    "calendar": (
        "Calendar effects",
        "The weekday, the hour and a closure do not predict the squared residual.",
        _GARCH,
    ),
}
_NEEDLESS = "The model has these terms already, or they do not vary in this sample."
_SQUARES = "mean squared residual"


def report(observed: Observed, effects: list[Effect] | NotApplicable, draws: Draws) -> Summary:
    dated = effects if isinstance(effects, list) else []
    measured = {
        "serial": sizes.serial(observed),
        "in_mean": sizes.in_mean(observed),
        "memory": sizes.memory(observed),
        "level": sizes.level(observed),
        "break": sizes.structural_break(observed),
        "calendar": sizes.calendar_effects(observed, dated),
    }
    seen = {of.__name__: of(observed) for of in (patterns.news, patterns.drift, patterns.period)}
    measured |= {name: found and found[0] for name, found in seen.items()}
    tests, charts = [], []
    for name, found in measured.items():
        test = TestResult(f"score.{name}", *_TESTS[name])
        if found is None:
            undated = name == "calendar" and not dated
            tests.append(replace(test, skipped=str(effects) if undated else _NEEDLESS))
            continue
        details: dict[str, Any] = found.details | bootstrap.refit_counts(draws["refit"])
        test = replace(test, details=details)
        tests.append(bootstrap.with_pvalue(test, found.statistic, draws[name]))
        if name == "break":
            drawn = [_break_chart(observed, details, draws[name])]
        elif name == "calendar":
            drawn = [_calendar_chart(observed, e) for e in dated if e.name in details["effects"]]
        elif pictured := seen.get(name):
            drawn = [pictured[1]]
        else:
            drawn = [_CHARTS[name](observed)]
        charts += [replace(chart, test=test.name) for chart in drawn]
    return Summary(tests, bootstrap.failure_warnings(tests), charts)


def _serial_chart(observed: Observed) -> Chart:
    score = observed.scores.serial().first
    lags, limit = (
        np.arange(1, len(score.slopes) + 1),
        1.96 * np.median(score.errors[score.errors > 0]),
    )
    layers = [
        layer("band", "95% range by chance", [0.3, lags[-1] + 0.7], [-limit] * 2, [limit] * 2),
        layer("bars", "", lags, score.slopes),
    ]
    caption = "What each lag of the returns would add to the mean. Lags that it has count as 0."
    return Chart("Autocorrelation that the mean misses", caption, "lag", "coefficient", layers)


def _in_mean_chart(observed: Observed) -> Chart:
    caption = "Points that rise to the right mean that returns are higher when the variance is."
    axes = "fitted variance (percentile)", "mean residual"
    layers = _by_percentile(observed.fit.residuals, sizes.by_variance(observed))
    return Chart("Residuals by variance", caption, *axes, layers)


def _level_chart(observed: Observed) -> Chart:
    caption = "Above the band the fitted variance is too low, and below it too high."
    axes = "fitted variance (percentile)", _SQUARES
    layers = _by_percentile(observed.squares, sizes.by_variance(observed))
    return Chart("Squared residuals by variance", caption, *axes, layers)


def _memory_chart(observed: Observed) -> Chart:
    """Correlations over stretches of lags that double in length, since each alone is faint."""
    n, marks = observed.fit.n, observed.marks - observed.marks.mean()
    sums = np.r_[0.0, np.cumsum(marks)]
    ends, t = np.array([2**k for k in range(11) if 2**k <= n // 4]), np.arange(n)[:, None]
    scores = observed.given(sums[np.maximum(t - ends // 2, 0)] - sums[np.maximum(t - ends, 0)])
    ratios = [scores.given([k], SPANNED).first.signed_root for k in range(len(ends))]
    layers = [
        layer("band", "95% range by chance", [-0.7, len(ends) - 0.3], [-1.96] * 2, [1.96] * 2),
        layer("bars", "", np.arange(len(ends)), ratios),
    ]
    caption = (
        "Each bar tests the squared residuals of the lags since the bar before. Above the band the"
        " model gives shocks of that age too little weight, and below it too much."
    )
    ticks = [str(end) if place % 2 == 0 else "" for place, end in enumerate(ends)]
    return Chart(
        "Weight missed, by age of shock", caption, "lags up to", "t-ratio", layers, ticks=ticks
    )


def _calendar_chart(observed: Observed, effect: Effect) -> Chart:
    squares, groups = observed.squares / observed.squares.mean(), list(effect.groups.values())
    margins = np.repeat([1.96 * squares.std() / np.sqrt(rows.sum()) for rows in groups], 2)
    places = np.arange(len(groups))
    edges = np.column_stack([places - 0.5, places + 0.5]).ravel()
    layers = [
        layer("band", "95% range by chance", edges, 1 - margins, 1 + margins),
        layer("points", "observed", places, [squares[rows].mean() for rows in groups]),
    ]
    names = [name.rpartition(":")[2] for name in effect.groups]
    ticks = [name if place % (1 + len(names) // 9) == 0 else "" for place, name in enumerate(names)]
    title = "Variance after a closure" if effect.name == "closure" else f"Variance by {effect.name}"
    caption = "A value of 1.5 means that the variance is then 1.5 times what the model says."
    return Chart(title, caption, "", _SQUARES, layers, ticks=ticks)


def _break_chart(observed: Observed, details: dict[str, Any], draws: Floats) -> Chart:
    fit, (ratios, precisions, _) = observed.fit, (v[..., 0] for v in observed.scores.breaks())
    rows, dates = np.flatnonzero(precisions.any(axis=1)), fit.sample.dates
    when = np.arange(1.0, len(fit.y) + 1)
    if dates is not None:
        when = (dates - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    x = when[fit.model.conditioned + observed.candidates.breaks[rows]]
    layers = [
        layer("line", kind, x, ratios[rows, column] ** 2)
        for column, kind in enumerate(BREAKS)
        if precisions[:, column].any()
    ]
    usable = np.sort(draws[np.isfinite(draws)])
    if beyond := (len(usable) + 1) // 20:
        layers.append(layer("guide", "5% limit for all lines", x[[0, -1]], [usable[-beyond]] * 2))
    caption = (
        "Each line is the statistic for a step in one coefficient at that time. The highest point,"
        f" at {details['date'] or 'return ' + str(details['position'])}, is the likeliest time of"
        " a break."
    )
    axes = "return" if dates is None else "", "statistic"
    return Chart("Evidence of a break", caption, *axes, layers, wide=True, dates=dates is not None)


def _by_percentile(values: Floats, groups: list[NDArray[np.intp]]) -> list[Any]:
    centre, margin = values.mean(), 1.96 * values.std() * np.sqrt(len(groups) / len(values))
    percentiles = 100 * (np.arange(len(groups)) + 0.5) / len(groups)
    return [
        layer(
            "band", "95% range by chance", [0, 100], [centre - margin] * 2, [centre + margin] * 2
        ),
        layer("points", "observed", percentiles, [values[rows].mean() for rows in groups]),
    ]


_CHARTS = {
    "serial": _serial_chart,
    "in_mean": _in_mean_chart,
    "memory": _memory_chart,
    "level": _level_chart,
}
