"""Nyblom's (1989) test that the parameters are constant.

    L = mean_t S_t' V^-1 S_t,   S_t = sum_{s <= t} score_s,   V = sum_t score_t score_t'

tends to the integral of k squared Brownian bridges, where k counts the free parameters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...estimation.estimation_effect import Sensitivity, inverse_root
from ...estimation.qmle import Estimate, on_bound
from ...estimation.standard_errors import jacobian


class Stability(NamedTuple):
    path: Floats
    """S_t' V^-1 S_t."""
    df: int
    individual: dict[str, float]
    """L for each free parameter alone."""


def stability(fit: Estimate) -> Stability:
    free = ~on_bound(fit)
    score = Sensitivity.of(fit).scores(fit.residuals)[:, free]
    score -= score.mean(axis=0)
    covariance = score.T @ score
    sums = np.cumsum(score, axis=0, out=score)
    whitened = sums @ inverse_root(covariance)
    model = fit.model
    fixed = {*model.names_on_bound(~free), *model.unidentified(fit.theta)}
    named = [i for i, name in enumerate(model.names) if name not in fixed]
    # Parameters as reported for the standardised returns, so that no statistic depends on units.
    change = np.linalg.pinv(jacobian(replace(fit, scale=1.0))[named][:, free])
    squares, variances = (np.diag(change.T @ m @ change) for m in (sums.T @ sums, covariance))
    individual = {
        model.names[i]: float(square / variance / fit.n)
        for i, square, variance in zip(named, squares, variances, strict=True)
        if variance > 0
    }
    return Stability(np.einsum("tk,tk->t", whitened, whitened), whitened.shape[1], individual)


def bridge_pvalue(statistic: float, df: int) -> float:
    """The upper tail of the limit, to within 1e-12, by inverting its characteristic function.

    That is (z / sinh z)^(df / 2) with z = sqrt(-2 i t). The midpoint rule errs only by the mass
    further than `reach` from the statistic.
    """
    reach = df / 6 + 10 * np.sqrt(df / 45) + 6
    if statistic >= reach:
        return 0.0
    step = 2 * np.pi / reach
    halves = np.arange(0.5, (70 / df + 4) ** 2 / step)
    z = np.sqrt(-2j * step * halves)
    exponent = df / 2 * (np.log(2 * z) - z - np.log1p(-np.exp(-2 * z)))
    terms = np.exp(exponent - 1j * step * halves * statistic).imag / halves
    return float(np.clip(0.5 + terms.sum() / np.pi, 0, 1))
