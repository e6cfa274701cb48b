"""Each test's statistic, with the size of the fault that it points to.

All `details` have an `asymptotic_pvalue` and a `finding` in words. `resolution` is the standard
error of the size, had the fault been absent.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from ...arrays import Floats
from ...presentation.formatting import listing
from . import calendar
from .observed import Observed, heavier_tails, marks_of
from .regression import Score
from .scores import BREAKS, TRIM

# A step in omega is also what a change of alpha or beta looks like. With a smaller change in the
# mean square than this, those are the likelier cause.
_CLEAR_STEP = 1.5

_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Measured(NamedTuple):
    statistic: float
    details: dict[str, Any]


def serial(observed: Observed) -> Measured | None:
    if not (score := observed.scores.serial().first).df:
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
        resolution=float(np.median(score.errors[score.errors > 0])),
    )


def in_mean(observed: Observed) -> Measured | None:
    if not (score := observed.scores.in_mean().first).df:
        return None
    fit, [slope], [error] = observed.fit, score.slopes.tolist(), score.errors.tolist()
    # Between a calm and a turbulent day, in standard deviations of the shocks.
    spread = float(np.ptp(np.quantile(fit.variance, [0.1, 0.9])))
    return _measured(
        score,
        f"the mean {'rises' if slope > 0 else 'falls'} with the variance, by about"
        f" {abs(slope) / fit.scale:.2g} for each unit of it",
        slope=slope / fit.scale,
        resolution=error * spread,
    )


def memory(observed: Observed) -> Measured | None:
    if not (score := observed.scores.memory().first).df:
        return None
    fit = observed.fit
    persistence = fit.model.persistence(fit.theta, fit.residuals)
    # To an integrated model the slow averages also bring what it lacks: a level to return to.
    slow = observed.scores.memory_ratios()[1:, 0]
    longer = bool(slow.max() > 0) and not fit.model.variance.integrated
    finding = "shocks to volatility do not fade at the pace that the model assumes"
    if longer:
        finding = "volatility has a longer memory than the model"
        if 0.7 < persistence < 0.99:
            finding += f", in which a shock halves in {-1 / math.log2(persistence):.0f} periods"
    return _measured(score, finding, longer=longer)


def level(observed: Observed) -> Measured | None:
    if not (score := observed.scores.level().first).df:
        return None
    groups = by_variance(observed)
    ratios = [float(observed.squares[rows].mean() / observed.squares.mean()) for rows in groups]
    worst = int(np.abs(np.log(np.maximum(ratios, 1e-3))).argmax())
    where = ("low", "middling", "high")[3 * (2 * worst + 1) // (2 * len(groups))]
    finding = (
        "the error of the fitted variance depends on its level, as when regimes switch, and is"
        f" worst where it is {where}, with squared shocks averaging {ratios[worst]:.2g} times it"
    )
    return _measured(score, finding, ratios=ratios)


def by_variance(observed: Observed) -> list[np.ndarray[Any, np.dtype[np.intp]]]:
    """The residuals in equal groups, from the lowest fitted variance to the highest."""
    return np.array_split(np.argsort(observed.fit.variance), min(10, observed.fit.n // 10))


def calendar_effects(observed: Observed, effects: list[calendar.Effect]) -> Measured | None:
    n, squares = observed.fit.n, observed.squares
    owners = [effect for effect in effects for _ in effect.dummies]
    if not (score := observed.scores.given(list(range(len(owners)))).first).df:
        return None
    found: dict[str, dict[str, Any]] = {}
    for effect in effects:
        rest = observed.scores.given([k for k, e in enumerate(owners) if e is not effect]).first
        if df := int(score.df - rest.df):
            gain = max(score.statistic - rest.statistic, 0.0)
            ratios = {
                k: float(squares[v].mean() / squares.mean()) for k, v in effect.groups.items()
            }
            pvalue = float(chdtrc(df, gain))
            found[effect.name] = {"statistic": gain, "asymptotic_pvalue": pvalue, "ratios": ratios}
    if not found:  # Each effect is the other in disguise.
        return calendar_effects(observed, effects[:1])
    name, *others = sorted(
        found, key=lambda k: (found[k]["asymptotic_pvalue"], -found[k]["statistic"])
    )
    named = [name, *(other for other in others if found[other]["asymptotic_pvalue"] < 0.05)]
    finding = _calendar_finding(observed, [e for k in named for e in effects if e.name == k])
    share = float(min(days.mean() for days in effects[0].groups.values()))
    return _measured(
        score,
        finding,
        effect=name,
        named=named,
        ratios=found[name]["ratios"],
        effects=found,
        groups=effects[0].name,
        resolution=float(observed.marks.std())
        / observed.response
        / math.sqrt(n * share * (1 - share)),
    )


def _calendar_finding(observed: Observed, effects: list[calendar.Effect]) -> str:
    """Of the group that stands out most in each effect, given the other effects."""
    factors = np.ones((len(effects), observed.fit.n))
    for _ in range(10):  # Closures fall on some weekdays more than others.
        for effect, factor in zip(effects, factors, strict=True):
            left = observed.squares / factors.prod(axis=0)
            for rows in effect.groups.values():
                factor[rows] *= max(left[rows].mean(), 1e-3)
    parts, tails = [], ""
    for effect, factor in zip(effects, factors, strict=True):
        squares = observed.squares * factor / factors.prod(axis=0)
        marks = marks_of(squares) - marks_of(squares).mean()
        odd, rows = max(effect.groups.items(), key=lambda g: marks[g[1]].sum() ** 2 / g[1].sum())
        ratio = float(squares[rows].mean()) / max(float(squares[~rows].mean()), 1e-3)
        parts.append((_when(odd), f"{ratio:.{2 + (0.95 < ratio < 1.1)}g} times"))
        eta = observed.fit.residuals * np.sqrt(factor / factors.prod(axis=0))
        if not tails and (change := _other_tails(eta[rows], eta[~rows], ratio)):
            tails = f"the innovations {_when(odd)} have {change} tails than at other times"
    (when, times), *more = parts
    also = "".join(f" and {when} {times}," for when, times in more)
    variance = f"the variance {when} is about {times} that at other times,{also}"
    return f"{tails}, and {variance[:-1]}" if tails else f"{variance} beyond what the model allows"


def _other_tails(these: Floats, others: Floats, ratio: float) -> str | None:
    """The marks answer to tails too, which is the likelier cause if the variance differs little."""
    evidence = heavier_tails(these, others) if 0.5 < ratio < 2 else 0.0
    return None if abs(evidence) < 3 else "heavier" if evidence > 0 else "lighter"


def structural_break(observed: Observed) -> Measured | None:
    fit, scores = observed.fit, observed.scores
    ratios, precisions, _ = (values[..., 0] for values in scores.breaks())
    if not precisions.any():
        return None
    largest = float(scores.largest_break()[0])
    column = int(np.abs(ratios).max(axis=0).argmax())
    first, there = observed.likeliest_break(column)
    kind, up = BREAKS[column], bool(there.ratios[column] > 0)
    before, after = _stretches(observed, first)
    earlier, later = (float(np.mean((observed.squares * fit.variance)[k])) for k in (before, after))
    ratio = later / max(earlier, 1e-12)
    shift = float(fit.shocks[after].mean() - fit.shocks[before].mean()) * fit.scale
    fold = max(ratio, 1 / max(ratio, 1e-12))
    stepped = up == (ratio > 1) and fold > _CLEAR_STEP
    if kind == "variance" and not stepped:
        # The t-ratios of steps in the alphas and in the betas, beside one in omega.
        shared = there.correlations[1:3]
        beside = (there.ratios[1:3] - shared * there.ratios[0]) / np.sqrt(1 + 1e-5 - shared**2)
        if abs(beside[k := int(np.abs(beside).argmax())]) > 1.96:
            kind, up = BREAKS[1 + k], bool(beside[k] > 0)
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
    if kind != "mean" and (
        tails := _other_tails(fit.residuals[after], fit.residuals[before], ratio)
    ):
        kind, change["variance"] = "variance", f"the innovations' tails became {tails}"
    best = float(precisions[:, 0].max()) * observed.response * _omega_per_log_variance(observed)
    details: dict[str, Any] = {
        "asymptotic_pvalue": min(1.0, int(precisions.any(axis=0).sum()) * sup_pvalue(largest)),
        "largest_score": largest,
        "finding": f"{change[kind]} around {date or f'return {position}'}",
        "kind": kind,
        "position": position,
        "date": date,
        "ratio": ratio,
        "shift": shift,
        "resolution": 1 / best if best else None,
    }
    return Measured(largest, details)


def sup_pvalue(statistic: float) -> float:
    """The tail of the largest chi-square(1) over the dates, by Miller and Siegmund (1982)."""
    if (z := math.sqrt(statistic)) < 1.5:
        return 1.0
    density = math.exp(-statistic / 2) / math.sqrt(2 * math.pi)
    return min(1.0, density * ((z - 1 / z) * 2 * math.log(1 / TRIM - 1) + 4 / z))


def _omega_per_log_variance(observed: Observed) -> float:
    """How far omega moves when the variance is scaled. 0 for a model without an omega."""
    model, theta, step = observed.fit.model, observed.fit.theta, 1e-6
    change = model.reported(theta, math.exp(step / 2)) - model.reported(theta, 1.0)
    return abs(float(change[model.block("omega")].sum())) / step


def _stretches(observed: Observed, first: int) -> tuple[slice, slice]:
    """The residuals before and after a break, as far as any break that the model has already."""
    fit, edges = observed.fit, [0, observed.fit.n]
    for name, column in zip(fit.model.regressors, fit.sample.regressors[-fit.n :].T, strict=True):
        edges += [int(np.argmax(column > 0))] if name.startswith("break:") else []
    start, stop = max(e for e in edges if e < first), min(e for e in edges if e > first)
    return slice(start, first), slice(first, stop)


def _fold(ratio: float) -> str:
    if 1.75 <= ratio < 10.5:
        return f"{_NUMBERS[round(ratio) - 2]}fold"
    return f"{float(f'{ratio:.2g}'):g}-fold"


def _when(group: str) -> str:
    effect, _, which = group.partition(":")
    if which:
        days = [f"on {day}s" for day in _DAYS if day.startswith(which)]
        return days[0] if days else f"in the hour from {which}:00"
    return "after a closure" if effect == "closure" else f"on {group}"


def _measured(score: Score, finding: str, **sizes: Any) -> Measured:
    pvalue = float(chdtrc(score.df, score.statistic))
    details = {"df": int(score.df), "asymptotic_pvalue": pvalue, "finding": finding, **sizes}
    return Measured(score.statistic, details)
