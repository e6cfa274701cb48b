"""Each test's statistic, with the size of the fault that it points to.

All `details` have an `asymptotic_pvalue` and a `finding` in words. `resolution` is the standard
error of the size, had the fault been absent.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from ...formatting import listing
from . import calendar
from .directions import BREAKS, TRIM, Scores, largest
from .regression import Score

# A step in omega is also what a change of alpha or beta looks like. With a smaller change in the
# mean square than this, those are the likelier cause.
_CLEAR_STEP = 1.5

_FOLDS = {2: "twofold", 3: "threefold", 4: "fourfold", 5: "fivefold", 6: "sixfold", 10: "tenfold"}
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Measured(NamedTuple):
    statistic: float
    details: dict[str, Any]


def serial(scores: Scores) -> Measured | None:
    if not (score := scores.serial()).df:
        return None
    ratios = score.ratios
    # The strongest lag, and any other that is significant after Bonferroni's correction.
    chosen = np.flatnonzero(ratios >= min(ratios.max(), -ndtri(0.025 / score.df)))
    lags, slopes = (chosen + 1).tolist(), score.slopes[chosen].tolist()
    terms = [f"{slope:.2g} at lag {lag}" for lag, slope in zip(lags, slopes, strict=True)]
    return _measured(
        score,
        f"returns are autocorrelated beyond what the mean allows, by about {listing(terms)}",
        lags=lags,
        coefficients=slopes,
        resolution=float(np.median(score.errors[score.kept > 0])),
    )


def in_mean(scores: Scores) -> Measured | None:
    if not (score := scores.in_mean()).df:
        return None
    fit, [slope], [error] = scores.fit, score.slopes.tolist(), score.errors.tolist()
    # Between a calm and a turbulent day, in standard deviations of the shocks.
    spread = float(np.ptp(np.quantile(fit.variance, [0.1, 0.9])))
    return _measured(
        score,
        f"the mean {'rises' if slope > 0 else 'falls'} with the variance, by about"
        f" {abs(slope) / fit.scale:.2g} for each unit of it",
        slope=slope / fit.scale,
        resolution=error * spread,
    )


def memory(scores: Scores) -> Measured | None:
    if not (score := scores.memory()).df:
        return None
    pull, half_life = score.sums[-1] > 0 or score.sums[-2] > 0, None
    if (persistence := scores.fit.model.persistence(scores.fit.theta, scores.fit.residuals)) > 0:
        half_life = math.log(0.5) / math.log(persistence) if persistence < 0.999 else None
    finding = "shocks to volatility do not fade at the pace that the model assumes"
    if pull:
        finding = "volatility has a longer memory than the model"
        if half_life and half_life >= 1.5:
            finding += f", in which a shock halves in {half_life:.0f} periods"
    return _measured(score, finding, longer=bool(pull), half_life=half_life)


def level(scores: Scores) -> Measured | None:
    if not (score := scores.level()).df:
        return None
    groups = by_variance(scores)
    ratios = [float(scores.squares[rows].mean() / scores.squares.mean()) for rows in groups]
    worst = int(np.abs(np.log(np.maximum(ratios, 1e-3))).argmax())
    where = ("low", "middling", "high")[3 * (2 * worst + 1) // (2 * len(groups))]
    finding = (
        "the error of the fitted variance depends on its level, as when regimes switch (where it is"
        f" {where}, squared shocks average {ratios[worst]:.2g} times it)"
    )
    return _measured(score, finding, ratios=ratios)


def by_variance(scores: Scores) -> list[np.ndarray[Any, np.dtype[np.intp]]]:
    """The residuals in equal groups, from the lowest fitted variance to the highest."""
    return np.array_split(np.argsort(scores.fit.variance), min(10, scores.fit.n // 10))


def calendar_effects(scores: Scores, effects: list[calendar.Effect]) -> Measured | None:
    n, squares = scores.fit.n, scores.squares
    if not (score := scores.calendar(calendar.stacked(effects, n))).df:
        return None
    found: dict[str, dict[str, Any]] = {}
    for effect in effects:
        rest = scores.calendar(calendar.stacked([e for e in effects if e is not effect], n))
        if df := score.df - rest.df:
            gain = max(score.statistic - rest.statistic, 0.0)
            ratios = {
                k: float(squares[v].mean() / squares.mean()) for k, v in effect.groups.items()
            }
            pvalue = float(chdtrc(df, gain))
            found[effect.name] = {"statistic": gain, "asymptotic_pvalue": pvalue, "ratios": ratios}
    if not found:  # Each effect is the other in disguise.
        return calendar_effects(scores, effects[:1])
    name = min(found, key=lambda k: (found[k]["asymptotic_pvalue"], -found[k]["statistic"]))
    ratios = found[name]["ratios"]
    high, low = max(ratios, key=ratios.__getitem__), min(ratios, key=ratios.__getitem__)
    contrast = ratios[high] / max(ratios[low], 1e-3)
    share = 1 / len(effects[0].groups)
    return _measured(
        score,
        f"the variance {_when(high)} is about {contrast:.{2 + (contrast < 1.1)}g} times that"
        f" {_when(low)}, beyond what the model allows",
        effect=name,
        ratios=ratios,
        effects=found,
        groups=effects[0].name,
        resolution=math.sqrt(score.variance / (n * share * (1 - share))) / float(squares.mean()),
    )


def structural_break(scores: Scores) -> Measured | None:
    fit, (ratios, precisions) = scores.fit, scores.breaks(scores.stride)
    if not precisions.any():
        return None
    statistic, column = largest(ratios), int(np.abs(ratios).max(axis=0).argmax())
    finer = scores.breaks(1)[0][:, column]
    first = int(np.abs(finer).argmax()) + 1
    kind, up = BREAKS[column], bool(finer[first - 1] > 0)
    before, after = _stretches(scores, first)
    earlier, later = (float(np.mean(fit.shocks[rows] ** 2)) for rows in (before, after))
    ratio = later / max(earlier, 1e-12)
    shift = float(fit.shocks[after].mean() - fit.shocks[before].mean()) * fit.scale
    fold = max(ratio, 1 / max(ratio, 1e-12))
    stepped = up == (ratio > 1) and fold > _CLEAR_STEP
    if kind == "variance" and not stepped:
        name, joint = max(scores.dynamics(first).items(), key=lambda pair: pair[1].ratios[1])
        kind, up = (name, bool(joint.slopes[1] > 0)) if joint.ratios[1] > 1.96 else (kind, up)
    position, date = fit.model.conditioned + first + 1, None
    if fit.sample.dates is not None:
        date = str(np.datetime_as_string(fit.sample.dates[position - 1], "auto"))
    change = {
        "variance": f"the variance stepped {'up' if up else 'down'} about {_fold(fold)}"
        if stepped
        else "the variance equation changed",
        "alpha": f"the variance began to react {'more' if up else 'less'} strongly to shocks",
        "beta": f"the variance became {'more' if up else 'less'} persistent",
        "mean": f"the mean stepped {'up' if up else 'down'}"
        + f" by about {abs(shift):.2g}" * (up == (shift > 0)),
    }
    best = float(precisions[:, 0].max())
    details: dict[str, Any] = {
        "asymptotic_pvalue": min(1.0, int(precisions.any(axis=0).sum()) * sup_pvalue(statistic)),
        "finding": f"{change[kind]} around {date or f'return {position}'}",
        "kind": kind,
        "position": position,
        "date": date,
        "ratio": ratio,
        "shift": shift,
        "resolution": 1 / best if best else None,
    }
    return Measured(statistic, details)


def sup_pvalue(statistic: float) -> float:
    """The tail of the largest chi-square(1) over the dates, by Miller and Siegmund (1982)."""
    if (z := math.sqrt(statistic)) < 1.5:
        return 1.0
    density = math.exp(-statistic / 2) / math.sqrt(2 * math.pi)
    return min(1.0, density * ((z - 1 / z) * 2 * math.log(1 / TRIM - 1) + 4 / z))


def _stretches(scores: Scores, first: int) -> tuple[slice, slice]:
    """The residuals before and after a break, as far as any break that the model has already."""
    fit, edges = scores.fit, [0, scores.fit.n]
    for name, column in zip(fit.model.regressors, fit.sample.regressors[-fit.n :].T, strict=True):
        edges += [int(np.argmax(column > 0))] if name.startswith("break:") else []
    start, stop = max(e for e in edges if e < first), min(e for e in edges if e > first)
    return slice(start, first), slice(first, stop)


def _fold(ratio: float) -> str:
    if ratio < 1.75:
        return f"{ratio:.2g}-fold"
    return _FOLDS.get(
        round(ratio), f"{float(f'{ratio:.2g}') if ratio > 10 else round(ratio):g}-fold"
    )


def _when(group: str) -> str:
    effect, _, which = group.partition(":")
    if which:
        days = [f"on {day}s" for day in _DAYS if day.startswith(which)]
        return days[0] if days else f"in the hour from {which}:00"
    return "after a closure" if effect == "closure" else f"on {group}"


def _measured(score: Score, finding: str, **sizes: Any) -> Measured:
    pvalue = float(chdtrc(score.df, score.statistic))
    details = {"df": score.df, "asymptotic_pvalue": pvalue, "finding": finding, **sizes}
    return Measured(score.statistic, details)
