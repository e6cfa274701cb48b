"""A model's estimates in the user's units."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import erfc, sqrt

import numpy as np

from ..models.model import Model
from ..models.regressors import regressor_warnings
from ..models.terms import kind_of
from ..presentation.formatting import MISSING, NarrowTable, Table, listing, number, pvalue
from ..results import TestResult
from .fit_warnings import fit_warnings
from .qmle import Estimate, on_bound
from .standard_errors import KINDS, standard_errors


@dataclass(frozen=True)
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
    pvalues: dict[str, float | None]
    """Two-sided, of each robust t-ratio against 0. None where that ratio is not normal."""
    bootstrapped: list[str] = field(default_factory=list, kw_only=True)
    """Those of the `pvalues` that are the boundary bootstrap's instead."""

    @property
    def tvalues(self) -> dict[str, float | None]:
        errors = {name: self.stderr["robust"][name] for name in self.params}
        usual = {name for name, p in self.pvalues.items() if p is not None} - {*self.bootstrapped}
        return {
            name: self.params[name] / error if error and name in usual else None
            for name, error in errors.items()
        }


def describe(fit: Estimate) -> FitSummary:
    model, errors = fit.model, standard_errors(fit)
    loglik = -fit.loss - fit.n * float(np.log(fit.scale) + 0.5 * np.log(2 * np.pi))
    persistence = model.persistence(fit.theta, fit.residuals)
    bound = model.names_on_bound(on_bound(fit))
    params = dict(zip(model.names, model.reported(fit.theta, fit.scale).tolist(), strict=True))
    pvalues: dict[str, float | None] = dict.fromkeys(params)
    for name in _testable(model, bound):
        if error := errors.values["robust"][name]:
            pvalues[name] = erfc(abs(params[name]) / error / sqrt(2))
    return FitSummary(
        label=model.label,
        n=fit.n,
        converged=fit.converged,
        loglik=loglik,
        aic=-2 * loglik + 2 * model.size,
        bic=-2 * loglik + float(np.log(fit.n)) * model.size,
        persistence=persistence,
        params=params,
        stderr=errors.values,
        withheld=errors.withheld,
        on_boundary=bound,
        warnings=[
            *fit_warnings(fit, bound, persistence),
            *model.warnings(fit.theta, fit.n),
            *regressor_warnings(model, fit.sample),
        ],
        pvalues=pvalues,
    )


def with_bootstrap_pvalues(fit: FitSummary, tests: Iterable[TestResult]) -> FitSummary:
    found = {
        names[0]: test.pvalue
        for test in tests
        if test.name.startswith(("boundary.gamma", "boundary.x")) and test.pvalue is not None
        if len(names := test.details["zero"]) == 1 and fit.pvalues[names[0]] is None
    }
    return replace(fit, pvalues=fit.pvalues | found, bootstrapped=[*found])


def _testable(model: Model, bound: list[str]) -> list[str]:
    """The parameters for which 0 is a meaningful value inside the parameter space.

    Omega depends on the units. A gamma may take either sign although theta, which holds the weights
    of rises and falls, may not. But it cannot once its alpha is 0.
    """
    inside = (model.region.lower < 0) & (model.region.upper > 0)
    inside[model.block("omega")] = False
    return [
        name
        for name, signed in zip(model.names, inside, strict=True)
        if signed or (name.startswith("gamma") and name.replace("gamma", "alpha") not in bound)
    ]


def estimates_table(fit: FitSummary) -> Table:
    rows = []
    for name, ratio in fit.tvalues.items():
        robust, *others = (number(fit.stderr[kind][name], 4) for kind in KINDS)
        test = MISSING if ratio is None else f"{ratio:.2f}", pvalue(fit.pvalues[name])
        rows.append([name, number(fit.params[name]), robust, *test, *others])
    columns = ["parameter", "estimate", "robust s.e.", "t-ratio", "p-value"]
    return NarrowTable(fit.label, [*columns, "Hessian s.e.", "OPG s.e."], rows)


def criteria_line(fit: FitSummary) -> str:
    return (
        f"log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f},"
        f" persistence {fit.persistence:.4f}"
    )


def withheld_notes(fit: FitSummary) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, reason in fit.withheld.items():
        names.setdefault(reason, []).append(name)
    notes = [f"Standard error withheld for {listing(of)}: {why}." for why, of in names.items()]
    tested = [name for name, found in fit.pvalues.items() if found is not None]
    if rest := [name for name in fit.params if name not in (*tested, *fit.withheld)]:
        notes.append(
            f"No t-ratio for {listing(rest)}: a true value of 0 would be on a bound or have no"
            " meaning, so the usual p-value would be wrong."
        )
    lacking = [name for name, found in fit.pvalues.items() if found is None]
    if fit.bootstrapped:
        notes.append(
            f"The p-value of {listing(fit.bootstrapped)} is that of a likelihood ratio, by the"
            " bootstrap of Cavaliere, Nielsen, Pedersen and Rahbek (2022), which allows for bounds."
        )
    elif wanted := [name for name in lacking if name.startswith(("gamma", "variance:"))]:
        notes.append(
            f"For garch, gjr, tgarch and aparch, the boundary family tests {listing(wanted)}."
        )
    if any(kind_of(name.partition(":")[2]) == "break" for name in tested):
        notes.append("A break's p-value is too small if its date was chosen from these returns.")
    return notes
