"""The search: diagnose, apply the best remedy, and diagnose again.

It fits and tests through a `Workbench`, so that the library and the cached stages of a run take
the same steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ..estimation.qmle import Estimate
from ..forecasting.losses import qlike
from ..forecasting.one_step import carried_over
from ..models.likelihoods import LIKELIHOODS
from ..models.model import Model
from ..presentation.formatting import pvalue
from ..results import Tests
from ..series.sample import Sample
from ..verdict.judgement import Verdict, judge
from ..verdict.questions import QUESTIONS
from .path import MAX_SEARCHED, MAX_STEPS, Holdout, SearchRecord, SearchStep
from .remedies import (
    Remedy,
    best_remedy,
    bic_change,
    faults_in_order,
    gain,
    improves,
    remedies_for,
    with_remedies,
)


class Workbench(Protocol):
    """One series."""

    def fit(self, models: Sequence[Model], first: int | None = None) -> list[Estimate | None]:
        """To all the returns, or to the `first`. None for a model that cannot be fitted."""

    def sample(self, model: Model) -> Sample:
        """All the returns, with the regressors of a fitted model."""

    def diagnose(self, model: Model) -> Tests:
        """The tests that a verdict needs."""

    def distributions(self, model: Model) -> Tests:
        """The `innovations` tests of every likelihood."""


class Searched(NamedTuple):
    record: SearchRecord
    models: list[Model]
    """One for each step of the path. The record's `last` has its chosen distribution."""


@dataclass(frozen=True, eq=False)
class _Tried:
    remedies: list[Remedy]
    model: Model
    fit: Estimate
    tests: Tests
    verdict: Verdict


def run_search(bench: Workbench, start: Model, level: float) -> Searched:
    def tried(remedies: list[Remedy], model: Model) -> _Tried:
        tests, [fit] = bench.diagnose(model), bench.fit([model])
        assert fit is not None
        return _Tried(remedies, model, fit, tests, judge(model, tests, level))

    path = [tried([], start.gaussian)]
    while path[-1].verdict.rejected and len(path) <= MAX_STEPS and not _exhausted(path):
        if not (step := _next(bench, path)):
            break
        path.append(tried(*step))
    last = len(path) - 1
    if path[last].verdict.rejected:
        last = min(range(len(path)), key=lambda k: _distance(path[k], path[0]))
    final, steps = path[last], [_step(path, k) for k in range(len(path))]
    model, distribution, needed = replace(final.model, distribution=start.distribution), None, None
    if final.verdict.rejected is False and start == start.gaussian:
        model, distribution = _distribution(bench, final, level)
    elif final.verdict.fault:
        answer = final.verdict.questions[final.verdict.fault]
        needed = QUESTIONS[final.verdict.fault].needs(answer.test)
        steps[last] = replace(steps[last], fault=final.verdict.fault, finding=answer.finding)
    holdout = _holdout(bench, start, model, len(final.fit.sample)) if last else None
    models = [model if one is final else one.model for one in path]
    exhausted = bool(path[-1].verdict.rejected) and _exhausted(path)
    record = SearchRecord(steps, last, model.label, distribution, needed, holdout, exhausted)
    return Searched(record, models)


def _exhausted(path: list[_Tried]) -> bool:
    """Such refits are most of a slow search's work, and their count is the same on any machine."""
    searched = {
        (step, test.family): test.details.get("refits_searched", 0)
        for step, one in enumerate(path)
        for test in one.tests.values()
        if test.draws
    }
    return bool(sum(searched.values()) > MAX_SEARCHED)


def _next(bench: Workbench, path: list[_Tried]) -> tuple[list[Remedy], Model] | None:
    start, now, seen = path[0].model, path[-1], {one.model for one in path}
    for questions in faults_in_order(now.verdict):
        remedies = [r for key in questions for r in remedies_for(key, now.model, now.tests)]
        models = [with_remedies(now.model, [remedy]) for remedy in remedies]
        new = [(r, m) for r, m in zip(remedies, models, strict=True) if m and m not in seen]
        if found := best_remedy(now.fit, new, bench.fit):
            kept, model = [*now.remedies, found[0]], next(m for r, m in new if r is found[0])
            fit = found[1]
            for earlier in now.remedies:
                fewer = [remedy for remedy in kept if remedy is not earlier]
                if (simpler := with_remedies(start, fewer)) and simpler not in seen:
                    [without] = bench.fit([simpler])
                    if without and without.converged and not improves(fit, without):
                        kept, model, fit = fewer, simpler, without
            return kept, model
    return None


def _distance(one: _Tried, first: _Tried) -> tuple[int, float]:
    """From passing: the number of faults, and then the BIC."""
    faults = sum(bool(answer.rejected) for answer in one.verdict.questions.values())
    return faults, bic_change(one.fit, first.fit)


def _step(path: list[_Tried], k: int) -> SearchStep:
    now, verdict = path[k], path[k].verdict
    fault = path[k + 1].remedies[-1].question if path[k + 1 :] else verdict.fault
    finding = verdict.questions[fault].finding if fault else None
    step = SearchStep(now.model.label, verdict.rejected, verdict.pvalue, fault, finding)
    if not k:
        return step
    before, remedy = path[k - 1], now.remedies[-1]
    return replace(
        step,
        remedy=remedy.words,
        dropped=[old.words for old in before.remedies if old not in now.remedies],
        gain=gain(now.fit, before.fit),
        bic_change=bic_change(now.fit, before.fit),
    )


def _distribution(bench: Workbench, final: _Tried, level: float) -> tuple[Model, str]:
    """The lowest BIC among the distributions that are not rejected."""
    tests = bench.distributions(final.model)
    own = {name: tests.get(f"innovations.{name}") for name in LIKELIHOODS}
    kept = {name: t.pvalue for name, t in own.items() if t and t.pvalue and not t.rejects(level)}
    models = [replace(final.model, distribution=LIKELIHOODS[name]()) for name in kept]
    fits = [(m, fit) for m, fit in zip(models, bench.fit(models), strict=True) if fit]
    if not (fits := [(model, fit) for model, fit in fits if fit.converged]):
        return final.model, (
            "None of the normal, t, skew-t and GED distributions was both fitted and passed by its"
            " test, so the model keeps the Gaussian QMLE, which assumes none."
        )
    model, fit = min(fits, key=lambda pair: bic_change(pair[1], final.fit))
    name, change = model.distribution.name, f", BIC {bic_change(fit, final.fit):+.1f}"
    return model, (
        f"Of the distributions that are not rejected, {name} has the best BIC (p-value"
        f" {pvalue(kept[name])}{change * (model != final.model)})."
    )


def _holdout(bench: Workbench, first: Model, chosen: Model, n: int) -> Holdout:
    days, losses = n // 5, []
    for fit in bench.fit([first, chosen], n - days):
        if fit is None or not fit.converged:
            why = "a model cannot be fitted to those before, as when its break falls among them"
            return Holdout(days, skipped=f"The last {days:,} returns were not forecast: {why}.")
        later = carried_over(fit, bench.sample(fit.model))
        loss = qlike(later.shocks * fit.scale, later.variance * fit.scale**2)
        losses.append(float(loss[-days:].mean()))
    return Holdout(days, losses[0], losses[1])
