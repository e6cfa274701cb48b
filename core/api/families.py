"""Each family of tests as one call on a fit. They all test its Gaussian QMLE."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, NotApplicable
from ..families import load_family
from ..options import Sampling
from ..presentation.progress import progress
from .fit import Fit, estimate_of
from .results import Results
from .workers import exact_products, spread_draws


def run_family(
    name: str, fit: Fit, values: Mapping[str, Any], draws: int = 999, seed: int = 0
) -> Results:
    """A family's three steps in memory."""
    if not isinstance(fit, Fit):
        raise InputError(f"{name}() takes the result of fit(), not {type(fit).__name__}.")
    family, sampling = load_family(name), Sampling.parse({"draws": draws, "seed": seed})
    with progress(f"{name} tests"), exact_products():
        options, tested, drawn = family.parse(values), estimate_of(fit, tested=True), {}
        if name == "innovations" and (model := estimate_of(fit).model) != model.gaussian:
            options = family.parse({**values, "laws": (*options.laws, model.distribution.name)})
        try:
            prepared = family.prepare(tested, options)
        except NotApplicable as reason:
            return Results(family.title, family.skipped(reason), {})
        if family.draw:
            cost = family.seconds_per_draw(tested, options)
            drawn = spread_draws(
                partial(family.draw, prepared, sampling.seed), sampling.draws, cost
            )
        return Results(family.title, family.summarise(prepared, drawn), drawn)


def score(fit: Fit, *, draws: int = 999, seed: int = 0) -> Results:
    """Test for common faults, and estimate the size of each in its `details`.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.

    Returns
    -------
    Results
        `score.serial` looks for autocorrelation, `in_mean` for a risk premium, `memory` for
        volatility that fades at another pace, `level` for a variance that is wrong when it is high
        or low, `break` for a change at an unknown date, and `calendar` for effects of the dates.

    Examples
    --------
    >>> core.score(core.fit(returns))["break"].details["date"]
    """
    return run_family("score", fit, {}, draws, seed)


def spec(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    scheme: str = "shrinkage",
    threshold: float | None = None,
) -> Results:
    """Test the variance equation against any alternative.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    scheme
        The "shrinkage" bootstrap is valid when true coefficients are zero. The "standard" one
        draws from the estimates.
    threshold
        Shrinkage sets lag coefficients up to this to zero. The default is n^(-1/3) / 50.

    Returns
    -------
    Results
        `spec.ks` and `spec.cvm`.

    Examples
    --------
    >>> core.spec(core.fit(returns))["cvm"].pvalue
    """
    return run_family("spec", fit, {"scheme": scheme, "threshold": threshold}, draws, seed)


def igs(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    multiplier: str = "rademacher",
    auxiliary: str = "variance",
    max_lag: int | None = None,
) -> Results:
    """Test the mean, the variance and both against any function of any one past return.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    multiplier
        "rademacher" or "mammen".
    auxiliary
        Explain squared shocks by the fitted "variance", or by the lags of a "garch" equation.
    max_lag
        By default every lag enters up to n = 5,000, and 20 lags above that.

    Returns
    -------
    Results
        `igs.mean.indicator` and so on: mean, variance or joint, then indicator or exponential.

    Examples
    --------
    >>> core.igs(core.fit(returns), max_lag=10)["joint.indicator"].pvalue
    """
    return run_family(
        "igs",
        fit,
        {"multiplier": multiplier, "auxiliary": auxiliary, "max_lag": max_lag},
        draws,
        seed,
    )


def picm(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    multiplier: str = "rademacher",
    derivatives: str = "influence",
) -> Results:
    """Test the mean, the variance and both against any function of the previous return.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    multiplier
        "rademacher" or "mammen".
    derivatives
        How the variance tests allow for the estimated mean: by its "influence" function; as
        "printed" in the paper, which rejects too often under skewness; or by "expected"
        derivatives, which lose power.

    Returns
    -------
    Results
        `picm.mean.indicator` and so on: mean, variance or joint, then indicator or exponential.

    Examples
    --------
    >>> core.picm(core.fit(returns))["mean.indicator"].pvalue
    """
    return run_family(
        "picm", fit, {"multiplier": multiplier, "derivatives": derivatives}, draws, seed
    )


def cm(fit: Fit, *, draws: int = 999, seed: int = 0, scheme: str | None = None) -> Results:
    """Test the variance equation against asymmetry and nonlinearity.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    scheme
        "asymptotic" p-values are chi-square(1). The "bootstrap" resamples the residuals and
        refits. It is the default for ewma, and for an asymmetric model with n below 2,000.

    Returns
    -------
    Results
        `cm.engle_ng`, `cm.lundbergh_terasvirta`, `cm.asymmetry` and `cm.nonlinearity`.

    Examples
    --------
    >>> core.cm(core.fit(returns))["asymmetry"].pvalue
    """
    return run_family("cm", fit, {"scheme": scheme}, draws, seed)


def boundary(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    zero: str | Sequence[str] | None = None,
    estimates: str = "restricted",
    design: str = "recursive",
    scheme: str = "shrinkage",
    threshold: float | None = None,
    length: int | None = None,
    terms: bool = True,
) -> Results:
    """Test that some lags are all zero. The model is extended to hold them.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    zero
        Such as "alpha2,beta2" or "alpha2-alpha4". By default, one more lag of each kind in turn.
    estimates, design
        Samples come from the "restricted" or "unrestricted" estimates, with the tested lags at
        zero. Their variance is "recursive", or "fixed" by the observed returns.
    scheme, threshold, length
        "shrinkage" also zeroes lags up to `threshold` (default 1.6 n^-0.45), and "standard" does
        not. Nor does "m-out-of-n", whose samples have `length` returns (default 1.5 n / log n).
    terms
        Without `zero`, also test the gammas (`boundary.gamma1`), and each of the first three
        regressors that are added to the variance (`boundary.x1`).

    Returns
    -------
    Results
        By default, `boundary.alpha2` and `boundary.beta2` for GARCH(1,1).

    Examples
    --------
    >>> core.boundary(core.fit(returns))["alpha2"].pvalue
    """
    return run_family(
        "boundary",
        fit,
        {
            "zero": zero,
            "estimates": estimates,
            "design": design,
            "scheme": scheme,
            "threshold": threshold,
            "length": length,
            "terms": terms,
        },
        draws,
        seed,
    )


def innovations(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    laws: str | Sequence[str] = ("normal", "t", "skewnormal", "skewt"),
    scheme: str = "multiplier",
    centred: bool = True,
    skip: int = 10,
    weight: str | None = None,
    transform: bool | None = None,
    influence: str = "corrected",
) -> Results:
    """Test which distributions fit the innovations.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    laws
        Among "normal", "laplace", "t5" (any fixed degrees of freedom) and, with their shapes
        estimated, "t", "ged", "skewnormal" and "skewt". The fit's own is always included.
    scheme
        The "multiplier" bootstrap needs no refits. The "parametric" one simulates and refits.
    centred, influence
        Whether to remove each draw's mean multiplier. "printed" follows the paper's Section 7.1
        uncorrected.
    skip
        So many first residuals are left out.
    transform, weight
        By default all but the normal are tested on residuals transformed to uniforms, and the
        weight is "epps-pulley" with the transform and "normal" without.

    Returns
    -------
    Results
        `innovations.normal`, `innovations.t` and so on.

    Examples
    --------
    >>> core.innovations(core.fit(returns), laws="t")["t"].pvalue
    """
    return run_family(
        "innovations",
        fit,
        {
            "laws": laws,
            "scheme": scheme,
            "centred": centred,
            "skip": skip,
            "weight": weight,
            "transform": transform,
            "influence": influence,
        },
        draws,
        seed,
    )


def moments(
    fit: Fit,
    *,
    draws: int = 999,
    seed: int = 0,
    orders: int | Sequence[int] = (2, 4, 6),
    null: str = "finite",
) -> Results:
    """Test whether the returns have moments of some even orders.

    Parameters
    ----------
    fit, draws, seed
        The result of `fit`, and the size and seed of the bootstrap.
    orders
        2 is the variance, and kurtosis needs 4.
    null
        The moment is "finite" (T <= 1) or "infinite" (T >= 1). Only rejecting the second is
        evidence that it exists, and that test is skipped where the tails are too heavy for it.

    Returns
    -------
    Results
        `moments.4` and so on, with the statistic T or -T. `details` hold bootstrap standard errors
        and intervals, and for GARCH(1,1) the Wald test.

    Examples
    --------
    >>> core.moments(core.fit(returns), orders=4)["4"].pvalue
    """
    orders = list(orders) if isinstance(orders, range | np.ndarray) else orders
    return run_family("moments", fit, {"orders": orders, "null": null}, draws, seed)


def classic(fit: Fit, *, lags: int | None = None) -> Results:
    """The usual diagnostics of the standardised residuals.

    Parameters
    ----------
    fit
        The result of `fit`.
    lags
        Of ARCH-LM and Li-Mak. The default is 4 more than the model's ARCH lags.

    Returns
    -------
    Results
        `classic.ljung_box_5` (and 3, 10, 15, 20), `arch_lm`, `li_mak`, `sign_bias`, `jarque_bera`,
        `nyblom` and `ljung_box_residuals`.

    Examples
    --------
    >>> core.classic(core.fit(returns))["li_mak"].pvalue
    """
    return run_family("classic", fit, {"lags": lags})
