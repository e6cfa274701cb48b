"""Whether a sample gives any evidence of volatility clustering.

Without clustering the betas are not identified (Andrews 2001). Chance still gives the likelihood a
maximum, often at a beta near 1 and with a small standard error, and neither means anything.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats
from ..series.correlation import autocorrelations
from ..series.ranks import median, ranks
from .constant_variance import flat_loss
from .qmle import Estimate, search

_LEVEL = 0.05
_SWAMPING = 1 / 3  # Of the sum of squared residuals.

# The rank test weighs lag j by 0.9^j, and is one-sided at the 1% level.
_RANK_WEIGHTS, _RANK_LIMIT = 0.9 ** np.arange(25), 2.33

UNIDENTIFIED = "not identified without evidence of volatility clustering"

_answers: WeakKeyDictionary[Estimate, bool] = WeakKeyDictionary()


def lacks_clustering(fit: Estimate) -> bool:
    """Whether neither the likelihood ratio nor the ranks of |e| reject a variance without memory.

    Heavy tails inflate a Gaussian ratio, so it is divided by (kurtosis - 1) / 2. That costs power,
    which the ranks make up for. Where one residual swamps the rest, nothing can be said.
    """
    if fit not in _answers:
        _answers[fit] = _lacks_clustering(fit)
    return _answers[fit]


def _lacks_clustering(fit: Estimate) -> bool:
    model, squares = fit.model, fit.residuals**2
    if squares.max() > _SWAMPING * squares.sum():
        return False
    log_level = _log_level(fit)
    shocks = fit.shocks * np.exp(-log_level / 2)
    if model.distribution.size and _ranks_cluster(shocks):  # That spares a fit of the shape.
        return False
    ratio = 2 * (float(flat_loss(model.distribution, shocks)) + log_level.sum() / 2 - fit.loss)
    if model == model.gaussian:
        ratio /= max(squares.var() / squares.mean() ** 2 / 2, 1)
    return bool(ratio < chdtri(max(model.variance.size - 1, 1), _LEVEL)) and not _ranks_cluster(
        shocks
    )


def unidentified(fit: Estimate) -> dict[str, str]:
    """The parameters that mean nothing for lack of clustering, with that reason."""
    model = fit.model
    # ARCH has no betas, and an equation with two parameters ties its beta to its alpha.
    if not (model.garch and model.variance.size > 2 and lacks_clustering(fit)):
        return {}
    names = [name for block in model.variance.blocks.values() for name in block]
    names += model.variance_x.blocks["added"]
    if model.mean.in_mean and not model.variance_x.size:
        names += model.mean.blocks["mu"] + model.mean.blocks["premium"]
    return dict.fromkeys(names, UNIDENTIFIED)


def _log_level(fit: Estimate) -> Floats:
    """log h_t as far as the variance's regressors explain it, in a model that the fit's nests."""
    model = fit.model
    if model.variance_x.added and not model.variance.integrated:
        lower, upper = model.region.lower.copy(), model.region.upper.copy()
        for block in map(model.block, model.variance.blocks.keys() - {"omega", "delta"}):
            lower[block] = upper[block] = 0.0
        best = search(model, fit.sample, region=model.region._replace(lower=lower, upper=upper))
        return np.log(Estimate.at(model, fit.sample, fit.scale, best.theta, True).variance)
    # Dummies are factors, so Fisher scoring on the logarithm fits them.
    log_level, squares = np.zeros(fit.n), fit.shocks**2
    if columns := [regressor.column for regressor in fit.model.variance_x.regressors]:
        design = np.column_stack([np.ones(fit.n), fit.sample.regressors[-fit.n :, columns]])
        basis = np.linalg.qr(design)[0]
        for _ in range(25):
            step = basis @ (basis.T @ (squares * np.exp(-log_level) - 1))
            log_level += step / max(np.abs(step).max(), 1)
    return log_level


def _ranks_cluster(shocks: Floats) -> bool:
    sizes = np.abs(shocks - median(shocks))
    weighted = autocorrelations(ranks(sizes), len(_RANK_WEIGHTS)) @ _RANK_WEIGHTS
    return bool(weighted * np.sqrt(len(sizes)) > _RANK_LIMIT * np.linalg.norm(_RANK_WEIGHTS))
