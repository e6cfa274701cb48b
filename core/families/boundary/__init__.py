"""Likelihood-ratio tests that lags are zero (Cavaliere, Nielsen, Pedersen and Rahbek).

    LR = 2 (max log-likelihood - max log-likelihood with the tested lags at 0)

The distribution of LR depends on which other coefficients are zero, which is unknown. The bootstrap
gets it right by setting small estimates to zero before it draws samples (eq. 16).
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import FixedDesign, RecursiveDesign
from ...errors import NotApplicable
from ...estimation.clustering import lacks_clustering
from ...estimation.local_maxima import has_profile
from ...estimation.qmle import Estimate, lacks_arch, search
from ...estimation.refit import Refit, is_irregular, refit
from ...kernels import lanes
from ...kernels.newton import Region
from ...models.model import Model
from ...options import Options
from ...results import Draws, Summary
from ..base import Family
from .hypothesis import Hypothesis, convert, parse_lags
from .report import Comparison, report

Scheme = Literal["shrinkage", "standard", "m-out-of-n"]
Estimates = Literal["restricted", "unrestricted"]
Design = Literal["recursive", "fixed"]

# LR has an atom at zero. Below this it is the optimiser's rounding.
_NOISE = 1e-5

_FEW_LAGS = 3


class BoundaryOptions(Options):
    zero: Annotated[tuple[str, ...] | None, BeforeValidator(parse_lags)] = None
    estimates: Estimates = "restricted"
    design: Design = "recursive"
    scheme: Scheme = "shrinkage"
    threshold: Annotated[float, Field(ge=0, lt=1)] | None = None
    length: Annotated[int, Field(ge=10)] | None = None
    terms: bool = True


@dataclass(frozen=True, eq=False)
class NullWorld:
    """The source of bootstrap samples, and their fit under the null. Tests may share one."""

    design: RecursiveDesign | FixedDesign
    pool: Floats
    region: Region

    def sample(self, seed: int, draws: range, length: int) -> Refit:
        """Samples with their restricted fit (lanes)."""
        innovations = bootstrap.Stream(seed, "boundary").resample(draws, self.pool, length)
        return self.design.refit(innovations, self.region)


@dataclass(frozen=True, eq=False)
class Test:
    observed: Comparison
    world: NullWorld


@dataclass(frozen=True)
class Prepared:
    options: BoundaryOptions
    """With the threshold and the length in force."""
    length: int
    hypotheses: list[Hypothesis]
    tests: dict[str, Test]
    skipped: dict[str, str]


def prepare(fit: Estimate, options: BoundaryOptions) -> Prepared:
    if not fit.model.variance.free_lags:
        raise NotApplicable(
            f"The lags of {fit.model.name} are fixed, so none can be added or dropped."
        )
    if options.scheme == "m-out-of-n" and fit.model.regressors:
        raise NotApplicable(
            "Short samples would see only the first values of the regressors. Use"
            " boundary.scheme=shrinkage."
        )
    if fit.model.power(fit.theta) is None:
        raise NotApplicable(
            f"The lags of {fit.model.name} may take either sign, so zero is not on a boundary."
            " Their standard errors give the usual test."
        )
    options = _completed(options, fit.n)
    length = options.length or fit.n
    hypotheses = _hypotheses(fit.model, options)
    tests: dict[str, Test] = {}
    worlds: dict[tuple[bytes, bytes], NullWorld] = {}
    skipped = {}
    for hypothesis in hypotheses:
        try:
            _check_size(hypothesis.larger, fit.n, length)
            observed = _compare(fit, hypothesis, options)
        except NotApplicable as reason:
            skipped[hypothesis.key] = str(reason)
            continue
        # The tests of the two next lags have the same null, so they share their samples unless the
        # coefficients or the residuals differ.
        origin = observed.generating.tobytes(), observed.source.residuals.tobytes()
        if origin not in worlds:
            worlds[origin] = _null_world(observed, options, length)
        tests[hypothesis.key] = Test(observed, worlds[origin])
    return Prepared(options, length, hypotheses, tests, skipped)


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    """LR* of eq. 12, and how each draw's refits ended, with one column per test."""
    tests = prepared.tests
    if not tests:  # A stored chunk cannot be empty.
        return {"refit": np.zeros((stop - start, 1), np.int8)}
    worlds = dict.fromkeys(test.world for test in tests.values())

    def batch(draws: range) -> Draws:
        samples = {world: world.sample(seed, draws, prepared.length) for world in worlds}
        ratios, statuses = {}, []
        for key, test in tests.items():
            hypothesis = test.observed.hypothesis
            null = samples[test.world]
            larger = hypothesis.larger
            starts = hypothesis.starts(null.theta)
            free = refit(larger, null.history, starts, null.response, nested=null)
            ratios[key] = _ratio(null.loss - free.loss, free.theta[hypothesis.tested])
            statuses.append(np.maximum(null.status, free.status))
        return {**ratios, "refit": np.column_stack(statuses)}

    return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    compared = {key: test.observed for key, test in prepared.tests.items()}
    settings = prepared.options.model_dump(exclude={"zero"})
    return report(prepared.hypotheses, compared, prepared.skipped, settings, draws)


def _completed(options: BoundaryOptions, n: int) -> BoundaryOptions:
    threshold = length = None
    if options.scheme == "shrinkage":
        threshold = 1.6 * n**-0.45 if options.threshold is None else options.threshold
    if options.scheme == "m-out-of-n":
        length = options.length or int(1.5 * n / math.log(n))
    return options.model_copy(update={"threshold": threshold, "length": length})


def _hypotheses(model: Model, options: BoundaryOptions) -> list[Hypothesis]:
    next_lags = [(f"alpha{model.arch + 1}",), (f"beta{model.garch + 1}",)]
    lags = [
        Hypothesis.of(model, names) for names in ([options.zero] if options.zero else next_lags)
    ]
    return lags + (Hypothesis.of_terms(model) if options.terms and not options.zero else [])


def _check_size(larger: Model, n: int, length: int) -> None:
    if n < 3 * larger.size:
        raise NotApplicable(f"{larger.label} needs {3 * larger.size} returns, and there are {n}.")
    if not 2 * larger.size <= length <= n:
        raise NotApplicable(
            f"Bootstrap samples of {length} returns will not do for {larger.label}. Set"
            f" boundary.length between {max(2 * larger.size, 10)} and {n}."
        )


def _compare(fit: Estimate, hypothesis: Hypothesis, options: BoundaryOptions) -> Comparison:
    """Fit both models to the observed returns, and choose the bootstrap's true coefficients."""
    smaller, larger = hypothesis.smaller, hypothesis.larger
    restricted = fit
    if not hypothesis.is_restricted_to(fit.model):
        restricted = _best(fit, smaller, hypothesis.region)
    _check_identified(restricted, hypothesis)
    unrestricted = fit if larger == fit.model else _best(restricted, larger, larger.region)
    if unrestricted.loss > restricted.loss + _NOISE:
        unrestricted = _best(restricted, larger, larger.region)
    if not (restricted.converged and unrestricted.converged):
        failed = unrestricted if restricted.converged else restricted
        raise NotApplicable(f"The fit of {failed.model.label} did not converge.")
    gain = np.asarray(restricted.loss - unrestricted.loss)
    statistic = float(_ratio(gain, unrestricted.theta[hypothesis.tested]))
    source = restricted if options.estimates == "restricted" else unrestricted
    null = np.minimum(convert(source.theta, source.model, smaller), hypothesis.region.upper)
    theta = null if options.threshold is None else _shrink(hypothesis, null, options.threshold)
    return Comparison(hypothesis, restricted, unrestricted, statistic, source, null, theta)


def _check_identified(restricted: Estimate, hypothesis: Hypothesis) -> None:
    model = restricted.model
    only_betas = all(name.startswith("beta") for name in hypothesis.names)
    if hypothesis.term and model.garch and lacks_arch(restricted):
        raise NotApplicable("Without that term no shock has a weight, so the betas are lost.")
    if only_betas and (lacks_arch(restricted) or (model.garch and lacks_clustering(restricted))):
        raise NotApplicable(
            "There is no evidence of volatility clustering, so the betas are not identified."
        )
    if "premium" in model.unidentified(restricted.theta):
        raise NotApplicable(
            "The variance never moves under the null hypothesis, so the premium is not identified."
        )


def _shrink(hypothesis: Hypothesis, null: Floats, threshold: float) -> Floats:
    """Eq. 16. Its threshold is made for ARCH, and with GARCH lags can exceed a real alpha.

    So the largest shock weight stays, as without any the betas mean nothing. The other sign's
    weight at that lag, and a regressor's, are judged by their whole effect, a / (1 - sum(beta)).
    """
    model = hypothesis.smaller
    theta = model.shrink(null, threshold)
    by_effect = model.shrink(null, threshold * (1 - null[model.block("beta")].sum()))
    theta[model.block("added")] = by_effect[model.block("added")]
    if hypothesis.larger.garch or model.mean.in_mean:
        largest = int(null[model.block("shocks")].argmax())
        lag = model.lag_positions(f"alpha{largest % model.arch + 1}")
        theta[lag] = by_effect[lag]
        theta[model.block("shocks")][largest] = null[model.block("shocks")][largest]
    return theta


def _best(known: Estimate, model: Model, region: Region) -> Estimate:
    start = convert(known.theta, known.model, model)
    if is_irregular(known) or model.arch + model.garch > _FEW_LAGS:
        found = search(model, known.sample, region=region, start=start)
    else:  # As a draw is fitted, and from the first round of the global search too.
        near = refit(model, known.sample.spread(), [lanes.spread(start)], region=region).theta[:, 0]
        start = near if np.isfinite(near).all() else start
        found = search(model, known.sample, region=region, start=start, rounds=1)
    return Estimate.at(model, known.sample, known.scale, found.theta, found.converged)


def _ratio(gain: Floats, tested: Floats) -> Floats:
    """LR, which is exactly 0 where the larger fit leaves the tested lags at 0. NaN stays NaN."""
    return np.where((2 * gain < _NOISE) | (~tested.any(axis=0) & (gain > 0)), 0.0, 2 * gain)


def _null_world(observed: Comparison, options: BoundaryOptions, length: int) -> NullWorld:
    fit, theta = observed.restricted, observed.generating
    design: RecursiveDesign | FixedDesign = (
        FixedDesign.of(fit.model, fit.sample[: fit.model.conditioned + length], theta)
        if options.design == "fixed"
        else RecursiveDesign.of(fit.model, fit.sample, theta)
    )
    pool = bootstrap.innovation_pool(observed.source.residuals)
    return NullWorld(design, pool, observed.hypothesis.region)


def _seconds_per_draw(fit: Estimate, options: BoundaryOptions) -> float:
    if not fit.model.variance.free_lags:
        return 0.0
    models = [hypothesis.larger for hypothesis in _hypotheses(fit.model, options)]
    work = sum(model.size**2 * (1 + model.garch) for model in models)
    return (
        (fit.n + 500)
        * 1e-9
        * (15 + work)
        * ((8 if has_profile(fit.model) else 100) if is_irregular(fit) else 1)
    )


FAMILY = Family(
    name="boundary",
    title="Lags that may be zero",
    meaning=(
        "A rejection means that the tested lags raise the likelihood by more than chance would, so"
        " the model should have them. The same test tells whether its gammas and the regressors of"
        " its variance are needed. It allows for other coefficients that may be zero."
    ),
    options=BoundaryOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=_seconds_per_draw,
)
