"""The QMLE under the null hypothesis about T (Heinemann, eq. 5.8 and Remark 2)."""

import numpy as np
from scipy.optimize import brentq, minimize

from ...arrays import Floats
from ...estimation.qmle import Estimate
from ...kernels import lanes
from ...kernels.newton import CAP
from .condition import Condition, shock_terms

_STEP = 1e-6
_TOLERANCE = 1e-6


def constrained(fit: Estimate, condition: Condition) -> tuple[Floats, bool]:
    """The best theta with T = 1 at the fit's own residuals, and whether the optimiser converged.

    If it did not, theta still has T = 1.
    """
    model, (lower, upper, capped, _) = fit.model, fit.model.region
    objective = model.objective(fit.sample.spread())
    origin = _onto_boundary(fit, condition)
    # SLSQP starts from a unit Hessian, so it works in units in which that is about right.
    curvature = np.abs(np.diag(objective(lanes.spread(origin))[2][..., 0]))
    unit = 1 / np.sqrt(np.maximum(np.nan_to_num(curvature), 1.0))

    def theta_at(x: Floats) -> Floats:
        return np.asarray(np.clip(x * unit, lower, upper))

    def loss(x: Floats) -> tuple[float, Floats]:
        value, gradient, _ = objective(lanes.spread(theta_at(x)))
        if not np.isfinite(value[0] + gradient[:, 0].sum()):
            return 1e30, np.zeros(model.size)
        return float(value[0]) - fit.loss, gradient[:, 0] * unit

    def log_radii(theta: Floats) -> Floats:
        radii = condition.radius(theta, shock_terms(model, theta, fit.residuals[:, None]))
        return np.log(np.maximum(radii, 1e-300))

    def excess(x: Floats) -> float:
        return float(log_radii(theta_at(x)[:, None])[0])

    def slope(x: Floats) -> Floats:
        values = log_radii(theta_at(x)[:, None] + _STEP * np.eye(model.size, model.size + 1))
        return np.asarray((values[:-1] - values[-1]) / _STEP * unit)

    cap = capped * unit
    constraints = [
        {"type": "eq", "fun": excess, "jac": slope},
        {"type": "ineq", "fun": lambda x: CAP - cap @ x, "jac": lambda _: -cap},
    ]
    best, lowest = origin, loss(origin / unit)[0]
    for start in (origin, fit.theta):
        found = minimize(  # type: ignore[call-overload]
            loss,
            start / unit,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([lower / unit, upper / unit]),
            constraints=constraints,
            options={"ftol": 1e-8, "maxiter": 200},
        )
        if abs(excess(found.x)) < _TOLERANCE and found.fun < lowest + _TOLERANCE:
            best, lowest = theta_at(found.x), found.fun
            if found.success:
                return np.where((lower == 0) & (best < 1e-12), 0.0, best), True
    return best, False


def _onto_boundary(fit: Estimate, condition: Condition) -> Floats:
    """A theta with T = 1: the estimate with smaller or larger alphas."""
    model = fit.model
    alphas = np.zeros(model.size)
    alphas[model.block("shocks")] = 1.0
    above = condition.at(fit.theta, fit.residuals) > 1
    # Without alphas T is below 1, because the betas sum to less than 1.
    direction = -alphas * fit.theta if above else alphas * (fit.theta + 0.01)

    def gap(share: float) -> float:
        return condition.at(fit.theta + share * direction, fit.residuals) - 1

    far = 1.0
    while not above and gap(far) < 0:
        far *= 2
    return np.asarray(fit.theta + brentq(gap, 0, far) * direction)
