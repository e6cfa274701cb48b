"""Standard errors of the estimates, withheld with a reason where they are not valid."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from . import clustering
from .estimation_effect import Sensitivity
from .qmle import Estimate, on_bound

KINDS = ("robust", "hessian", "opg")

_STEP = 1e-6


class StandardErrors(NamedTuple):
    values: dict[str, dict[str, float | None]]
    """By kind, then by parameter."""
    withheld: dict[str, str]
    """The reason, for each parameter that lacks any kind."""


def jacobian(fit: Estimate) -> Floats:
    """d(reported parameters)/d(theta), by a complex step, which has no truncation error."""
    steps = fit.theta + 1e-30j * np.eye(fit.model.size)
    return np.array([fit.model.reported(step, fit.scale).imag * 1e30 for step in steps]).T


def scores(fit: Estimate) -> Floats:
    """The derivatives of each observation's log-likelihood, where theta is not on a bound.

    With g the slope of the log-density, they are -g W / sigma - (1 + eta g) A / 2. The log-density
    itself is differenced, which is accurate to about 1e-9.
    """
    model, eta, sensitivity = fit.model, fit.residuals, Sensitivity.of(fit)
    if not model.distribution.size:
        return sensitivity.scores(eta)

    def slope(in_theta: Floats | float, in_eta: float) -> Floats:
        down, up = (
            model.distribution.deviances(model.split(fit.theta + s * in_theta), eta + s * in_eta)
            for s in (-_STEP, _STEP)
        )
        return (down - up) / (4 * _STEP)

    g = slope(0, 1)
    found = -sensitivity.shift * g[:, None] - sensitivity.scale * (1 + eta * g)[:, None]
    for name in model.distribution.blocks:
        place = model.block(name).start
        found[:, place] = slope(np.eye(model.size)[place], 0)
    return found


def standard_errors(fit: Estimate) -> StandardErrors:
    """Robust (sandwich), Hessian and outer-product errors, holding bound coefficients fixed."""
    model, reasons = fit.model, _invalid(fit)
    valid = np.array([name not in reasons for name in model.names])
    unidentified = model.unidentified(fit.theta)
    free = ~on_bound(fit) & [fit.converged and name not in unidentified for name in model.names]
    if model.distribution.rough(model.split(fit.theta)):
        free[model.mean_terms] = False
    score = scores(fit)[:, free]
    outer_product = score.T @ score
    bread = _inverse(fit.derivatives.hessian[np.ix_(free, free)])
    covariances = {
        "robust": None if bread is None else bread @ outer_product @ bread,
        "hessian": bread,
        "opg": _inverse(outer_product),
    }
    change = jacobian(fit)[np.ix_(valid, free)]
    names = [name for name in model.names if name not in reasons]
    values: dict[str, dict[str, float | None]] = {}
    for kind, covariance in covariances.items():
        values[kind] = dict.fromkeys(model.names)
        if covariance is None:
            reasons |= dict.fromkeys(names, "the likelihood is flat in some direction")
        else:
            errors = np.sqrt(np.diag(change @ covariance @ change.T))
            values[kind] |= zip(names, errors.tolist(), strict=True)
    return StandardErrors(values, reasons)


def _invalid(fit: Estimate) -> dict[str, str]:
    model, names = fit.model, fit.model.names
    if not fit.converged:
        return dict.fromkeys(names, "the fit did not converge")
    reasons = clustering.unidentified(fit) | model.unidentified(fit.theta)
    delta = model.power(fit.theta)
    rough = model.distribution.rough(model.split(fit.theta))
    if delta is not None and delta <= 0.5:
        # The slope of |e|^delta is then not square-integrable at 0.
        rough = "the likelihood is too rough in the mean when delta is 0.5 or less"
    if rough:
        reasons |= dict.fromkeys(names[model.mean_terms], rough)
    bound = model.names_on_bound(on_bound(fit))
    return reasons | dict.fromkeys(bound, "on its bound, where the estimate is not normal")


def _inverse(matrix: Floats) -> Floats | None:
    """The inverse of a matrix that is safely positive definite, whatever its units."""
    diagonal = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
        return None
    units = np.outer(diagonal**-0.5, diagonal**-0.5)
    values, vectors = np.linalg.eigh(matrix * units)
    return np.asarray(units * ((vectors / values) @ vectors.T)) if (values > 1e-11).all() else None
