"""What may mend each fault, and which of those changes fits best."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats
from ..errors import InputError
from ..estimation.qmle import Estimate, estimate
from ..formatting import listing
from ..models.model import Model
from ..models.registry import build_model
from ..models.terms import kind_of
from ..regressors import Columns, attach
from ..sample import Dates
from ..verdict import Tests, Verdict

FitAll = Callable[[Sequence[Model]], list[Estimate | None]]
"""Fits models to one series. None stands for one that cannot be fitted to it."""

_ASYMMETRIC = ("gjr", "tgarch", "egarch", "aparch")
_LONG_MEMORY = ("cgarch", "figarch")
_CALENDAR = {"weekday": "each weekday", "hour": "each hour", "closure": "days after a closure"}


@dataclass(frozen=True)
class Remedy:
    question: str
    words: str
    changes: dict[str, Any]
    """To a model's `settings`. A list of regressors adds to those that it has."""


def mended(model: Model, remedies: Sequence[Remedy]) -> Model | None:
    """None if the changes do not go together."""
    settings = model.settings
    for remedy in remedies:
        for key, value in remedy.changes.items():
            settings[key] = [*settings.get(key, []), *value] if isinstance(value, list) else value
    with suppress(InputError):
        return build_model(**settings)
    return None


def faults_in_order(verdict: Verdict) -> list[list[str]]:
    """The mean, then the likeliest fault with those that can pass for it, then any others.

    A break that is not the likeliest waits its turn. Its date is chosen to fit, so its BIC would
    often beat that of the true long-memory model.
    """
    answers = verdict.questions
    rejected = [key for key, answer in answers.items() if answer.rejected]
    rejected.sort(key=lambda key: (key != "mean", key != verdict.fault, answers[key].pvalue))
    mimics = [key for key in verdict.mimics if key not in ("mean", "stability")]
    return [[key, *mimics] if key == verdict.fault != "mean" else [key] for key in rejected]


def remedies_for(question: str, model: Model, tests: Tests) -> list[Remedy]:
    if question == "mean":
        found = list(_for_the_mean(model, tests))
    elif question == "stability":
        found = list(_for_a_break(tests["score.break"].details))
    elif question == "calendar":
        found = list(_for_the_calendar(tests["score.calendar"].details))
    else:
        found = list(_other_equations(question, model))
    return [Remedy(question, words, changes) for words, changes in found]


def best_remedy(
    current: Estimate, candidates: Sequence[tuple[Remedy, Model]], fit_all: FitAll
) -> tuple[Remedy, Estimate] | None:
    """The lowest BIC among the candidates that fit clearly better than `current`."""
    fits = zip(candidates, fit_all([model for _, model in candidates]), strict=True)
    better = [(remedy, fit) for (remedy, _), fit in fits if fit and improves(fit, current)]
    return min(better, key=lambda pair: bic_change(pair[1], current), default=None)


def first_step(
    fit: Estimate, questions: Sequence[str], tests: Tests, fit_all: FitAll
) -> Remedy | None:
    """What a search would try next on these faults of a Gaussian fit."""
    remedies = [remedy for key in questions for remedy in remedies_for(key, fit.model, tests)]
    candidates = [(remedy, model) for remedy in remedies if (model := mended(fit.model, [remedy]))]
    found = best_remedy(fit, candidates, fit_all)
    return found[0] if found else None


def fit_each(
    models: Sequence[Model], returns: Floats, dates: Dates | None, columns: Columns
) -> list[Estimate | None]:
    fits: list[Estimate | None] = []
    for model in models:
        try:
            attached, sample = attach(model, returns, dates, columns)
            fits.append(estimate(sample, attached))
        except InputError:
            fits.append(None)
    return fits


def gain(fit: Estimate, over: Estimate) -> float:
    """In log-likelihood, on the returns that both explain: AR lags cost a model its first ones."""
    n = min(fit.n, over.n)
    if fit.n == over.n:
        return over.loss - fit.loss + n * float(np.log(over.scale / fit.scale))
    ours, theirs = (
        np.sum((np.log(one.variance * one.scale**2) + one.residuals**2)[-n:]) for one in (fit, over)
    )
    return float(theirs - ours) / 2


def bic_change(fit: Estimate, over: Estimate) -> float:
    return (_count(fit) - _count(over)) * float(np.log(over.n)) - 2 * gain(fit, over)


def improves(fit: Estimate, over: Estimate) -> bool:
    """Whether the gain would be significant at the 5% level in a likelihood-ratio test."""
    extra = max(_count(fit) - _count(over), 1)
    return fit.converged and 2 * gain(fit, over) > float(chdtri(extra, 0.05))


def _count(fit: Estimate) -> int:
    """The parameters, among them the date of each break."""
    return fit.model.size + sum(kind_of(name) == "break" for name in fit.model.regressors)


_Changes = Iterator[tuple[str, dict[str, Any]]]


def _for_the_mean(model: Model, tests: Tests) -> _Changes:
    mean, serial = model.mean, tests.get("score.serial")
    correlated = serial.details.get("lags", []) if serial else []
    if not mean.constant:
        yield "a constant mean", {"mean": "constant"}
    for lag in sorted({mean.ar + 1, *(lag for lag in correlated if lag > mean.ar)}):
        yield f"an AR({lag}) mean", {"mean": f"ar{lag}"}
    yield f"an MA term at lag {mean.ma + 1}", {"ma": mean.ma + 1}
    if len(correlated) > 1 and not (mean.ar or mean.ma):
        yield "an ARMA(1,1) mean", {"mean": "ar1", "ma": 1}
    for form, measure in (("vol", "volatility"), ("var", "variance")):
        if form != mean.in_mean:
            yield f"a premium on the {measure}", {"in_mean": form}


def _for_a_break(details: dict[str, Any]) -> _Changes:
    point = details["date"] or details["position"]
    when = f"on {point}" if details["date"] else f"at return {point}"
    yield f"a break in the variance {when}", {"variance_x": [f"break:{point}"]}
    if details["kind"] == "mean":
        yield f"a break in the mean {when}", {"mean_x": [f"break:{point}"]}


def _for_the_calendar(details: dict[str, Any]) -> _Changes:
    effects = details["named"]
    for terms in [[effect] for effect in effects] + [effects] * (len(effects) > 1):
        words = listing([_CALENDAR[term] for term in terms])
        yield f"a variance of its own for {words}", {"variance_x": terms}


def _other_equations(question: str, model: Model) -> _Changes:
    if not (model.variance.free_lags or question == "asymmetry"):
        yield "the plain equation garch", {"name": "garch"}
    if question in ("asymmetry", "variance"):
        for name in _ASYMMETRIC:
            if name != model.name:
                yield f"the asymmetric equation {name}", {"name": name}
    if question in ("lags", "variance"):
        yield "another lag of shocks", {"arch": model.arch + 1}
        yield "another lag of variances", {"garch": model.garch + 1}
    if question != "asymmetry":
        for name in _LONG_MEMORY:
            if name != model.name:
                yield f"the long-memory equation {name}", {"name": name, "arch": 1, "garch": 1}
    # With two lags of each kind and weights of either sign, egarch has a fast and a slow component.
    if question == "memory" or (question == "asymmetry" and not model.variance.free_lags):
        changes = {"name": "egarch", "arch": 2, "garch": 2}
        if model.variance.asymmetric or question == "asymmetry":
            yield "egarch with two lags of each kind, for asymmetry and long memory", changes
    if question == "memory" and not model.garch:
        yield "a lag of variances", {"garch": 1}
