"""What the tests of the response to shocks, of a drifting level and of recurring days saw.

Each gives its statistic, its finding in words, and a picture.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from ...arrays import Floats
from ...estimation.qmle import Estimate
from ...presentation.charts import Chart, layer
from ...presentation.formatting import listing
from ...series.calendar import MONTHLY, day_in_words
from ...series.data_warnings import Place, places
from .observed import Observed
from .scores import UNDERREACTION, WAVES
from .sizes import Measured

Seen = tuple[Measured, Chart] | None

_SIZES, _DAYS_AFTER = (0.0, 0.5, 1.0, 1.5, 2.5), 10
_DRIFT_TESTS = 3  # The nested sets of cosines count for about so many.
_HIGH = 1.4  # Times the median level.
_EVENTS = (
    "as earnings or other scheduled news would make it (put 1 on those days in a column, and give"
    " it as --variance-x event:COLUMN)"
)


def news(observed: Observed) -> Seen:
    if not (score := observed.scores.news().first).df or observed.fit.n < 4 * _DAYS_AFTER:
        return None
    squares, damped = observed.squares / observed.squares.mean(), bool(score.slopes[0] > 0)
    later = sliding_window_view(squares[1:], _DAYS_AFTER).mean(axis=1)
    sizes = np.digitize(np.sqrt(squares[: len(later)]), _SIZES) - 1
    groups = [k for k in range(len(_SIZES)) if np.any(sizes == k)]
    ratios = [float(later[sizes == k].mean()) for k in groups]
    finding = (
        f"large shocks raise the variance {'less' if damped else 'more'} than the model says,"
        " beside small ones"
    )
    if ratios[-1] > 0 and abs(math.log(ratios[-1])) > 0.05 and damped == (ratios[-1] < 1):
        finding += (
            f": for {_DAYS_AFTER} periods after one of {_SIZES[groups[-1]]:g} standard deviations"
            f" or more, its variance is about {1 / ratios[-1]:.2f} times what it should be"
        )
    sides = chdtrc(1, score.statistic / np.array([1, UNDERREACTION]))
    details = {"asymptotic_pvalue": float(sides.mean())}
    margins = np.repeat([1.96 * later.std() / np.sum(sizes == k) ** 0.5 for k in groups], 2)
    spots = np.arange(len(groups))
    edges = np.column_stack([spots - 0.5, spots + 0.5]).ravel()
    chart = Chart(
        "Variance after shocks of each size",
        f"The mean squared residual of the next {_DAYS_AFTER} periods. Below the band the model"
        " reacts too strongly to shocks of that size, and above it too weakly.",
        "shock, in standard deviations from",
        "mean squared residual",
        [
            layer("band", "95% range by chance", edges, 1 - margins, 1 + margins),
            layer("points", "observed", spots, ratios),
        ],
        ticks=[f"{_SIZES[k]:g}" for k in groups],
    )
    more = {"finding": finding, "damped": damped, "ratios": ratios}
    return Measured(score.statistic, details | more), chart


def drift(observed: Observed) -> Seen:
    surprises, fit = observed.scores.drift()[:, 0].tolist(), observed.fit
    if not any(surprises):
        return None
    waves = WAVES[int(np.argmax(surprises))]
    level, place = _smooth_level(observed.squares * fit.variance, waves), _places(fit)
    high = np.flatnonzero(np.diff(np.r_[0, level > _HIGH * np.median(level), 0])).reshape(-1, 2)
    high = high[np.diff(high)[:, 0] > fit.n / 50]  # A shorter spell is a ripple of the cosines.
    highest = sorted(high.tolist(), key=lambda span: -level[slice(*span)].max())[:3]
    spells = [[place(start), place(stop - 1)] for start, stop in sorted(highest)]
    ratio, peak = float(level.max() / level.min()), place(int(level.argmax()))
    when = listing([f"from {start} to {stop}" for start, stop in spells])
    finding = (
        f"the level of the variance drifts: it was {f'high {when}, and ' * bool(spells)}around"
        f" {peak} about {ratio:.2g} times what it was around {place(int(level.argmin()))}"
    )
    details = {"asymptotic_pvalue": min(1.0, _DRIFT_TESTS * math.exp(-max(surprises)))}
    more = {"finding": finding, "waves": waves, "ratio": ratio, "high": spells}
    edges, times, unit = observed.candidates.edges[::2], _times(fit), fit.scale**2
    means = np.add.reduceat(observed.squares * fit.variance, edges[:-1]) / np.diff(
        [*edges[:-1], fit.n]
    )
    middles = (edges[:-1] + edges[1:]) // 2
    chart = Chart(
        "Level of the variance over time",
        "The model has one level to which the variance returns. This is the smooth level that the"
        " squared shocks suggest instead.",
        "return" if fit.sample.dates is None else "",
        "volatility",
        [
            layer("context", "of each stretch", times[middles], np.sqrt(means * unit)),
            layer("line", "smooth level", times[middles], np.sqrt(level[middles] * unit)),
        ],
        wide=True,
        dates=fit.sample.dates is not None,
    )
    return Measured(max(surprises), details | more), chart


def _smooth_level(squares: Floats, waves: int) -> Floats:
    """Its logarithm is a sum of cosines, fitted by Fisher scoring."""
    basis = np.cos(
        np.pi * np.outer(np.arange(len(squares)) + 0.5, np.arange(waves + 1)) / len(squares)
    )
    basis /= np.linalg.norm(basis, axis=0)
    logs = np.full(len(squares), math.log(squares.mean()))
    for _ in range(12):
        step = basis @ (basis.T @ (squares * np.exp(-logs) - 1))
        logs += step / max(np.abs(step).max(), 1)
    return np.asarray(np.exp(logs))


def period(observed: Observed) -> Seen:
    cycles, fit = observed.candidates.cycles, observed.fit
    surprises, starts = (of[:, 0] for of in cycles.scan(observed.scores.marks))
    best = int(surprises.argmax())
    scan, start = cycles.scans[best], int(starts[best])
    if not 0 < (chosen := cycles.members(scan, start)).sum() < fit.n:
        return None
    squares, place = fit.residuals**2, _places(fit)
    ratio = float(squares[chosen].mean() / max(squares[~chosen].mean(), 1e-12))
    rows = np.flatnonzero(chosen)
    largest = [place(row) for row in sorted(rows[np.argsort(-squares[rows])[:3]])]
    days = "one period" if scan.width == 1 else f"{scan.width} periods"
    middle = (start + scan.width // 2) % scan.length
    when = {
        "month": f"on {day_in_words(MONTHLY[start % len(MONTHLY)])}",
        "quarter": f"around working day {middle + 1} of each quarter",
        "returns": f"for {days} in every {scan.length}",
    }[scan.kind]
    finding = f"the variance {when} is about {ratio:.2g} times that at other times"
    if scan.kind != "month":
        finding += f", most of all at {listing(largest)}, {_EVENTS}"
    details: dict[str, Any] = {"asymptotic_pvalue": min(1.0, math.exp(-surprises[best]))}
    details |= {"finding": finding, "cycle": scan.kind, "ratio": ratio, "largest": largest}
    details["term"] = f"monthly:{MONTHLY[start]}" if scan.kind == "month" else None
    details["length"] = scan.length if scan.kind == "returns" else None
    return Measured(float(surprises[best]), details), _period_chart(observed, rows, when)


def _period_chart(observed: Observed, rows: np.typing.NDArray[np.intp], when: str) -> Chart:
    """Each run of the recurring days begins at 0."""
    squares, firsts = (
        observed.squares / observed.squares.mean(),
        rows[np.diff(rows, prepend=-2) > 1],
    )
    reach = int(np.clip(len(squares) // len(firsts) // 2, 1, 12))
    offsets = np.arange(-reach, reach + 1)
    means = squares.take(firsts[:, None] + offsets, mode="clip").mean(axis=0)
    margin, ends = 1.96 * squares.std() / len(firsts) ** 0.5, [-reach - 0.5, reach + 0.5]
    layers = [
        layer(
            "band",
            "95% range by chance, at one place",
            ends,
            [max(1 - margin, 0)] * 2,
            [1 + margin] * 2,
        ),
        layer("bars", "", offsets, means),
    ]
    caption = (
        f"Of all the cycles that were searched, the variance stands out most {when}. Among so many,"
        " some always leave the band, so go by the p-value."
    )
    axes = "periods from the recurring day", "mean squared residual"
    return Chart("Variance around the recurring days", caption, *axes, layers)


def _places(fit: Estimate) -> Place:
    """By the number of the residual."""
    of_returns = places(fit.sample.dates)
    return lambda t: of_returns(t + fit.model.conditioned)


def _times(fit: Estimate) -> Floats:
    if fit.sample.dates is None:
        return np.arange(1.0, len(fit.y) + 1)[-fit.n :]
    return np.asarray((fit.sample.dates[-fit.n :] - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
