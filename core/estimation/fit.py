"""A model's estimates in the user's units."""

from dataclasses import dataclass

import numpy as np

from ..formatting import Table, listing, number
from ..regressors import regressor_warnings
from .fit_warnings import fit_warnings
from .qmle import Estimate, on_bound
from .standard_errors import KINDS, standard_errors


@dataclass(frozen=True, repr=False)
class FitSummary:
    """The numbers of a fit. `stderr` is by kind, and None where `withheld` gives a reason."""

    label: str
    n: int
    converged: bool
    loglik: float
    aic: float
    bic: float
    persistence: float
    params: dict[str, float]
    stderr: dict[str, dict[str, float | None]]
    withheld: dict[str, str]
    on_boundary: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        notes = [*withheld_notes(self), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join([str(estimates_table(self)), criteria_line(self), *notes])


def describe(fit: Estimate) -> FitSummary:
    model, errors = fit.model, standard_errors(fit)
    loglik = -fit.loss - fit.n * float(np.log(fit.scale) + 0.5 * np.log(2 * np.pi))
    persistence = model.persistence(fit.theta, fit.residuals)
    bound = model.names_on_bound(on_bound(fit))
    return FitSummary(
        label=model.label,
        n=fit.n,
        converged=fit.converged,
        loglik=loglik,
        aic=-2 * loglik + 2 * model.size,
        bic=-2 * loglik + float(np.log(fit.n)) * model.size,
        persistence=persistence,
        params=dict(zip(model.names, model.reported(fit.theta, fit.scale).tolist(), strict=True)),
        stderr=errors.values,
        withheld=errors.withheld,
        on_boundary=bound,
        warnings=[
            *fit_warnings(fit, bound, persistence),
            *model.warnings(fit.theta, fit.n),
            *regressor_warnings(model, fit.sample),
        ],
    )


def estimates_table(fit: FitSummary) -> Table:
    rows = [
        [name, number(value), *(number(fit.stderr[kind][name], 4) for kind in KINDS)]
        for name, value in fit.params.items()
    ]
    columns = ["parameter", "estimate", "robust s.e.", "Hessian s.e.", "OPG s.e."]
    return Table(fit.label, columns, rows)


def criteria_line(fit: FitSummary) -> str:
    return (
        f"log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f},"
        f" persistence {fit.persistence:.4f}"
    )


def withheld_notes(fit: FitSummary) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, reason in fit.withheld.items():
        names.setdefault(reason, []).append(name)
    return [f"Standard error withheld for {listing(of)}: {why}." for why, of in names.items()]
