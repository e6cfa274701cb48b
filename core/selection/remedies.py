"""Which of the remedies for a fault fits best."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats
from ..errors import InputError
from ..estimation.qmle import Estimate, estimate
from ..models.model import Model
from ..models.registry import build_model
from ..models.regressors import Columns, attach
from ..models.terms import kind_of
from ..results import Tests
from ..series.sample import Dates
from ..verdict.judgement import Verdict
from ..verdict.questions import QUESTIONS

FitAll = Callable[[Sequence[Model]], list[Estimate | None]]
"""Fits models to one series. None stands for one that cannot be fitted to it."""


@dataclass(frozen=True)
class Remedy:
    question: str
    words: str
    changes: dict[str, Any]
    """To a model's `settings`. A list of regressors adds to those that it has."""


def with_remedies(model: Model, remedies: Sequence[Remedy]) -> Model | None:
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
    found = QUESTIONS[question].remedies(model, tests)
    return [Remedy(question, words, changes) for words, changes in found]


def best_remedy(
    current: Estimate, candidates: Sequence[tuple[Remedy, Model]], fit_all: FitAll
) -> tuple[Remedy, Estimate] | None:
    """The lowest BIC among the candidates that fit clearly better than `current`."""
    fits = zip(candidates, fit_all([model for _, model in candidates]), strict=True)
    better = [
        (remedy, fit)
        for (remedy, _), fit in fits
        if fit
        and improves(fit, current)
        and not fit.model.variance.held(fit.model.split(fit.theta))
    ]
    return min(better, key=lambda pair: bic_change(pair[1], current), default=None)


def first_steps(
    model: Model, verdict: Verdict, tests: Tests, fit_all: FitAll
) -> dict[str, dict[str, Any]]:
    """For each question that rejects, the changes that a search would try first, if any help."""
    fits: dict[Model, Estimate | None] = {}

    def fit_once(models: Sequence[Model]) -> list[Estimate | None]:
        new = [each for each in dict.fromkeys(models) if each not in fits]
        fits.update(zip(new, fit_all(new), strict=True))
        return [fits[each] for each in models]

    steps: dict[str, dict[str, Any]] = {}
    for questions in faults_in_order(verdict):
        [fit], new = fit_once([model.gaussian]), [key for key in questions if key not in steps]
        if fit:
            remedies = [remedy for key in new for remedy in remedies_for(key, fit.model, tests)]
            candidates = [(r, m) for r in remedies if (m := with_remedies(fit.model, [r]))]
            if found := best_remedy(fit, candidates, fit_once):
                steps |= dict.fromkeys(new, found[0].changes)
    return steps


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
