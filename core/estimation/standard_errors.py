"""Standard errors of the QMLE, withheld with a reason where they are not valid."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .estimation_effect import Sensitivity
from .qmle import Estimate, on_bound

KINDS = ("robust", "hessian", "opg")


class StandardErrors(NamedTuple):
    values: dict[str, dict[str, float | None]]
    """By kind, then by parameter."""
    withheld: dict[str, str]
    """The reason, for each parameter that lacks any kind."""


def jacobian(fit: Estimate) -> Floats:
    """d(reported parameters)/d(theta), by a complex step, which has no truncation error."""
    steps = fit.theta + 1e-30j * np.eye(fit.model.size)
    return np.array([fit.model.reported(step, fit.scale).imag * 1e30 for step in steps]).T


def standard_errors(fit: Estimate) -> StandardErrors:
    """Robust (sandwich), Hessian and outer-product errors, holding bound coefficients fixed."""
    model, reasons = fit.model, _invalid(fit)
    valid = np.array([name not in reasons for name in model.names])
    unidentified = model.unidentified(fit.theta)
    free = ~on_bound(fit) & [fit.converged and name not in unidentified for name in model.names]
    score = Sensitivity.of(fit).scores(fit.residuals)[:, free]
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
    reasons, delta = model.unidentified(fit.theta), model.power(fit.theta)
    if delta is not None and delta <= 0.5:
        # The slope of |e|^delta is then not square-integrable at 0.
        rough = "the likelihood is too rough in the mean when delta is 0.5 or less"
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
