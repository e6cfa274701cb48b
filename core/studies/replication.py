"""Monte Carlo replications: simulate a series, fit it once, and test it as a run would."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, NotApplicable
from ..estimation.qmle import Estimate, estimate, standardise
from ..families import load_family
from ..models.model import Model
from ..models.regressors import Columns, attach
from ..results import Draws, TestResult
from ..series.sample import Sample
from ..simulation.dgp import Dgp
from ..verdict.judgement import approximate_pvalue, judge
from .searches import search_outcomes

VERDICT, FAULT = "verdict", "fault"

# What preparing and summarising a family costs, nominally, beside its draws.
_FIXED_SECONDS, _FIXED_DRAWS = 0.004, 150


@dataclass(frozen=True)
class Experiment:
    """All that decides the numbers of one cell of a study."""

    process: Dgp
    n: int
    model: Model
    families: dict[str, str]
    """The options of each family, as JSON."""
    draws: int
    warp_speed: bool
    seed: int
    search: bool = False
    """Whether to search on from the model, and count what that ends in instead of rejections."""

    def sample(self, replication: int) -> tuple[Sample, int]:
        """A series and the seed of its bootstraps. Neither depends on the model or the tests."""
        sample, _, seed = _sample(self.process, self.n, self.seed, replication)
        return sample, seed

    def attached(self, replication: int) -> tuple[Model, Sample, int]:
        """The model as the tests get it, with its regressors on that series."""
        sample, columns, seed = _sample(self.process, self.n, self.seed, replication)
        return *attach(self.model.gaussian, sample.y, sample.dates, columns), seed

    def fit(self, replication: int) -> tuple[Estimate, int]:
        model, sample, seed = self.attached(replication)
        optimum = _optimum(self.model.gaussian, self.process, self.n, self.seed, replication)
        return Estimate.at(model, *standardise(sample, model), *optimum), seed

    def seconds(self) -> float:
        """A nominal cost of one replication, from the first three fits. It only sizes chunks."""
        costs = []
        for replication in range(3):
            fit, cost = self.fit(replication)[0], 0.0
            for name, options in self.families.items():
                family = load_family(name)
                cost += _FIXED_SECONDS
                if family.draw:
                    each = family.seconds_per_draw(fit, family.parse(json.loads(options)))
                    cost += each * (self.draws + _FIXED_DRAWS)
            costs.append(cost)
        return min(costs) * (2 if self.search else 1)


def _sample(process: Dgp, n: int, seed: int, replication: int) -> tuple[Sample, Columns, int]:
    # Defaults are left out, so that a new field does not change every series.
    text = json.dumps(process.model_dump(exclude_defaults=True), sort_keys=True)
    digest = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(digest, n, replication)))
    y, columns = process.observed(n, rng)
    return Sample.of(y, process.dates(n)), columns, int(rng.integers(2**63))


@lru_cache(maxsize=50_000)
def _optimum(
    model: Model, process: Dgp, n: int, seed: int, replication: int
) -> tuple[Floats, bool]:
    """Checks of one model share its fits, which can cost more than their tests."""
    series, columns, _ = _sample(process, n, seed, replication)
    model, sample = attach(model, series.y, series.dates, columns)
    fit = estimate(sample, model)
    return fit.theta, fit.converged


@dataclass(frozen=True)
class Replications:
    """Arrays with one row per replication and, but for `converged`, one column per test.

    `statistic`, `pvalue` and `asymptotic_pvalue` are NaN where a test gave none. `null` holds the
    draws of a warp-speed study, along a third axis.
    """

    tests: list[str]
    arrays: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.arrays["converged"])

    @classmethod
    def blank(cls, tests: list[str], count: int, kept_draws: int) -> "Replications":
        shape = count, len(tests)
        arrays: dict[str, NDArray[Any]] = {
            "converged": np.zeros(count, bool),
            "statistic": np.full(shape, np.nan),
            "pvalue": np.full(shape, np.nan),
            "asymptotic_pvalue": np.full(shape, np.nan),
            "skipped": np.zeros(shape, bool),
            "draws": np.zeros(shape, np.int32),
            "failed": np.zeros(shape, np.int32),
        }
        if kept_draws:
            arrays["null"] = np.full((*shape, kept_draws), np.nan)
        return cls(tests, arrays)

    @classmethod
    def join(cls, parts: list["Replications"]) -> "Replications":
        """Parts can differ in their tests: a family that cannot apply gives only its own name."""
        tests = list(dict.fromkeys(test for part in parts for test in part.tests))
        kept = parts[0].arrays["null"].shape[2] if "null" in parts[0].arrays else 0
        whole, start = cls.blank(tests, sum(map(len, parts)), kept), 0
        for part in parts:
            rows, columns = slice(start, start + len(part)), list(map(tests.index, part.tests))
            for name, values in part.arrays.items():
                whole.arrays[name][(rows, columns)[: values.ndim]] = values
            start = rows.stop
        return whole


def replicate(experiment: Experiment, replications: range) -> Replications:
    return Replications.join([_replicate(experiment, number) for number in replications])


def _replicate(experiment: Experiment, number: int) -> Replications:
    if experiment.search:
        return _search(experiment, number)
    fit, seed = experiment.fit(number)
    found = [
        pair
        for name, options in experiment.families.items()
        for pair in _test(fit, name, options, seed, experiment.draws)
    ]
    kept = experiment.draws if experiment.warp_speed else 0
    outcomes = Replications.blank([test.name for test, _ in found], 1, kept)
    outcomes.arrays["converged"][0] = fit.converged
    for column, (test, draws) in enumerate(found):
        for name in ("statistic", "pvalue", "draws", "failed"):
            outcomes.arrays[name][0, column] = getattr(test, name)
        outcomes.arrays["asymptotic_pvalue"][0, column] = approximate_pvalue(test)
        outcomes.arrays["skipped"][0, column] = bool(test.skipped)
        if kept and test.draws and test.pvalue is not None:
            outcomes.arrays["null"][0, column] = _poolable(test, draws)
    return outcomes


def _search(experiment: Experiment, number: int) -> Replications:
    """An outcome counts as a p-value of 0, so that its "rejection rate" is its frequency."""
    sample, seed = experiment.sample(number)
    found = search_outcomes(sample, experiment.model, experiment.draws, seed)
    outcomes = Replications.blank(list(found), 1, 0)
    outcomes.arrays["converged"][0] = True
    outcomes.arrays["pvalue"][0] = [not happened for happened in found.values()]
    return outcomes


def _test(
    fit: Estimate, name: str, options: str, seed: int, count: int
) -> list[tuple[TestResult, Draws]]:
    family = load_family(name)
    try:
        prepared = family.prepare(fit, family.parse(json.loads(options)))
    except NotApplicable as reason:
        return [(test, {}) for test in family.skipped(reason).tests]
    draws = family.draw(prepared, seed, 0, count) if family.draw else {}
    return [(test, draws) for test in family.summarise(prepared, draws).tests]


def _poolable(test: TestResult, draws: Draws) -> Floats:
    """The test's draws, provided that its p-value is the share of them beyond its statistic."""
    own = draws.get(test.name.partition(".")[2], np.zeros(0))
    usable = own[np.isfinite(own)]
    if len(own) != test.draws or test.pvalue != (1 + np.sum(usable >= test.statistic)) / (
        len(usable) + 1
    ):
        raise InputError(f"The draws of {test.name} cannot be pooled. Run it without warp speed.")
    return own


def pvalues(experiment: Experiment, outcomes: Replications) -> dict[str, Floats]:
    """Each test's p-value in each replication, then the verdict's where two questions have one.

    At warp speed (Giacomini, Politis and White 2013) a statistic is held against the draws of all
    replications together.
    """
    arrays, found = outcomes.arrays, {}
    for column, name in enumerate(outcomes.tests):
        found[name] = values = arrays["pvalue"][:, column].copy()
        if experiment.warp_speed:
            null = arrays["null"][:, column]
            if len(pool := np.sort(null[np.isfinite(null)])):
                statistic, drawn = arrays["statistic"][:, column], arrays["draws"][:, column] > 0
                drawn &= np.isfinite(statistic)
                beyond = len(pool) - np.searchsorted(pool, statistic[drawn])
                values[drawn] = (1 + beyond) / (len(pool) + 1)
    return found | _verdicts(experiment.model, found, arrays)


def _verdicts(
    model: Model, found: dict[str, Floats], arrays: dict[str, NDArray[Any]]
) -> dict[str, Floats]:
    """Under "fault.KEY" is the verdict's p-value where it names that fault, and elsewhere 1."""
    blank, verdicts = TestResult("", "", "", ""), []
    for row, skips in enumerate(arrays["skipped"]):
        tests = {}
        for column, (name, values) in enumerate(found.items()):
            if np.isfinite(pvalue := float(values[row])):
                tail = float(arrays["asymptotic_pvalue"][row, column])
                details = {"asymptotic_pvalue": tail} if np.isfinite(tail) else {}
                tests[name] = replace(blank, name=name, pvalue=pvalue, details=details)
            elif skips[column]:
                tests[name] = replace(blank, name=name, skipped="skipped")
        # Its p-values do not depend on the level. The fault is that at 5%, or at the lowest level
        # above it that rejects.
        verdict = judge(model, tests, 0.05)
        verdicts.append(verdict if verdict.rejected else judge(model, tests, verdict.pvalue or 1))
    columns = {
        key: np.array([v.questions[key].pvalue for v in verdicts], float)
        for key in verdicts[0].questions
    }
    answered = {key: values for key, values in columns.items() if np.isfinite(values).any()}
    if len(answered) < 2:
        return {}
    overall = np.array([verdict.pvalue for verdict in verdicts], float)
    named = np.array([verdict.fault for verdict in verdicts])
    return {
        VERDICT: overall,
        **{f"{VERDICT}.{key}": values for key, values in answered.items()},
        **{
            f"{FAULT}.{k}": np.where((named == k) | np.isnan(overall), overall, 1) for k in answered
        },
    }
