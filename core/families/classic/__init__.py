"""The familiar residual diagnostics, with asymptotic p-values."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import chdtrc, chdtri

from ...arrays import Floats
from ...errors import NotApplicable
from ...estimation.estimation_effect import inverse_root
from ...estimation.qmle import Estimate
from ...models.terms import kind_of
from ...options import Options
from ...presentation.charts import Chart, layer
from ...results import Draws, Summary, TestResult
from ...series.correlation import autocorrelations, autoregression_r2
from ..base import Family
from .constancy import bridge_pvalue, stability
from .portmanteau import corrected_correlations

_LJUNG_BOX_LAGS = (3, 5, 10, 15, 20)
_EXTRA_LAGS = 4
_HEAVY_KURTOSIS = 4.5
_TOO_LARGE = (
    "Ljung-Box, ARCH-LM and sign-bias p-values ignore that the model was estimated, which makes"
    " them larger."
)
_HEAVY_TAILS = (
    "With tails this heavy, Ljung-Box, ARCH-LM and Li-Mak p-values of 0.01 or less overstate the"
    " evidence: two large residuals close together can produce one by chance."
)
_HARMLESS = "Jarque-Bera ignores that the model was estimated, which is harmless in large samples."


class ClassicOptions(Options):
    lags: Annotated[int, Field(ge=1, le=500)] | None = None


def ljung_box(fit: Estimate, lags: int) -> TestResult:
    """Q = n (n + 2) sum_k r_k^2 / (n - k) on eta^2, against chi-square(`lags`)."""
    null = f"Squared residuals are uncorrelated up to lag {lags}."
    source = "Ljung and Box (1978), McLeod and Li (1983)"
    test = _blank(f"ljung_box_{lags}", f"Ljung-Box, {lags} lags", null, source, _TOO_LARGE)
    n, r = fit.n, autocorrelations(fit.residuals**2, lags)
    return _chi_square(test, n * (n + 2) * np.sum(r**2 / (n - np.arange(1, lags + 1))), lags)


def ljung_box_residuals(fit: Estimate) -> TestResult:
    """The same on eta, with a degree of freedom less for each AR and MA coefficient."""
    fitted = fit.model.mean.ar + fit.model.mean.ma
    n, lags = fit.n, min(max(10, fitted + 5), fit.n - 1)
    null = f"Residuals are uncorrelated up to lag {lags}."
    test = _blank(
        "ljung_box_residuals", "Ljung-Box on residuals", null, "Ljung and Box (1978)", _TOO_LARGE
    )
    terms = autocorrelations(fit.residuals, lags) ** 2 / (n - np.arange(1, lags + 1))
    return _chi_square(test, n * (n + 2) * np.sum(terms), lags - fitted)


def arch_lm(fit: Estimate, lags: int) -> TestResult:
    """(n - lags) R^2 from the regression of eta^2 on a constant and its own lags."""
    null = f"Squared residuals do not depend on their last {_count(lags)}."
    test = _blank("arch_lm", f"ARCH-LM, {_count(lags)}", null, "Engle (1982)", _TOO_LARGE)
    if reason := _too_many(fit, lags):
        return replace(test, skipped=reason)
    statistic = (fit.n - lags) * autoregression_r2(fit.residuals**2, lags)
    return _chi_square(test, statistic, lags, lags=lags)


def li_mak(fit: Estimate, lags: int) -> tuple[TestResult, list[Chart]]:
    null = f"Squared innovations are uncorrelated up to lag {lags}."
    test = _blank("li_mak", f"Li-Mak, {_count(lags)}", null, "Li and Mak (1994)")
    if reason := _too_many(fit, lags):
        return replace(test, skipped=reason), []
    if fit.model.variance.collapses:
        reason = f"It rejects too often with {fit.model.name}, whose variance has no steady level."
        return replace(test, skipped=reason), []
    found = corrected_correlations(fit, lags)
    if not found.df:
        reason = "The estimates fix every one of these autocorrelations. Raise classic.lags."
        return replace(test, skipped=reason), []
    across = np.arange(1, lags + 1)
    edges, limits = np.add.outer(across, [-0.5, 0.5]).ravel(), np.repeat(1.96 * found.errors, 2)
    layers = [
        layer("band", "95% if the model is right", edges, -limits, limits),
        layer("bars", "", across, found.values),
    ]
    caption = (
        "Autocorrelations of the squared residuals. Fitting pulls them towards 0, so the band is"
        " narrower than usual. A bar well outside it points to a missing lag."
    )
    chart = Chart("Li-Mak: clustering left over", caption, "lag", "autocorrelation", layers)
    return _chi_square(test, found.statistic, found.df, lags=lags), [chart]


def sign_bias(fit: Estimate) -> TestResult:
    """(n - 1) R^2 of eta_t^2 on a constant, S, S e and (1 - S) e, where S = 1[e < 0] at t - 1."""
    null = "The sign and size of the previous shock do not predict the squared residual."
    test = _blank("sign_bias", "Sign bias", null, "Engle and Ng (1993)", _TOO_LARGE)
    e, squares = fit.shocks[:-1], fit.residuals[1:] ** 2
    regressors = np.array([e < 0, np.minimum(e, 0), np.maximum(e, 0)])
    regressors -= regressors.mean(axis=1, keepdims=True)
    root, centred = inverse_root(regressors @ regressors.T), squares - squares.mean()
    if root.shape[1] < 3:
        return replace(test, skipped="It needs shocks of both signs and of varying size.")
    explained = regressors @ centred @ root
    slopes = root @ explained
    errors = np.sqrt(np.sum((centred - slopes @ regressors) ** 2) / (len(e) - 4) * (root**2).sum(1))
    if not errors.all():
        return replace(test, skipped="The previous shock predicts every squared residual exactly.")
    ratios = dict(
        zip(("sign", "negative_size", "positive_size"), (slopes / errors).tolist(), strict=True)
    )
    return _chi_square(test, explained @ explained / centred.var(), 3, t_ratios=ratios)


def jarque_bera(fit: Estimate) -> TestResult:
    """n (skewness^2 / 6 + (kurtosis - 3)^2 / 24), against chi-square(2)."""
    null = "The innovations have the skewness and kurtosis of the normal distribution."
    test = _blank("jarque_bera", "Jarque-Bera", null, "Jarque and Bera (1980)", _HARMLESS)
    z = (fit.residuals - fit.residuals.mean()) / fit.residuals.std()
    squares = z * z
    skewness, kurtosis = float(np.mean(squares * z)), float(np.mean(squares * squares))
    statistic = fit.n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return _chi_square(test, statistic, 2, skewness=skewness, kurtosis=kurtosis)


def nyblom(fit: Estimate) -> tuple[TestResult, list[Chart]]:
    null = "The parameters are the same throughout the sample."
    test = _blank("nyblom", "Nyblom stability", null, "Nyblom (1989)")
    if any(kind_of(name) in ("break", "level") for name in fit.model.regressors):
        reason = (
            "Its p-value does not hold with a break or a moving level. score.break allows for them."
        )
        return replace(test, skipped=reason), []
    path, df, individual = stability(fit)
    if not df:
        return replace(test, skipped="Every parameter is on its bound."), []
    statistic, details = float(path.mean()), {"df": df, "individual": individual}
    pvalue = bridge_pvalue(statistic, df)
    test = replace(test, statistic=statistic, pvalue=pvalue, details=test.details | details)
    return test, [_stability_chart(path, df, fit.model.conditioned)]


def _stability_chart(path: Floats, df: int, first: int) -> Chart:
    n, shares = len(path), np.linspace(0, 1, 41)
    limit = chdtri(df, 0.05) * shares * (1 - shares)
    layers = [
        layer("band", "95% at each point", first + n * shares, 0 * shares, limit),
        layer("line", "observed", first + np.arange(1, n + 1), path),
    ]
    caption = (
        "How strongly the data before each point ask for other parameters than the data after it."
        " A peak well above the band dates a break."
    )
    return Chart("Nyblom: stability over time", caption, "observation", "cumulated score", layers)


def _blank(name: str, label: str, null: str, source: str, caveat: str = "") -> TestResult:
    """A test with a `caveat` is one that ignores estimation error."""
    notes, details = [caveat] if caveat else [], {"ignores_estimation": bool(caveat)}
    return TestResult(f"classic.{name}", label, null, source, notes=notes, details=details)


def _chi_square(test: TestResult, statistic: float, df: int, **details: Any) -> TestResult:
    pvalue, details = float(chdtrc(df, statistic)), test.details | {"df": df} | details
    return replace(test, statistic=float(statistic), pvalue=pvalue, details=details)


def _count(lags: int) -> str:
    return "1 lag" if lags == 1 else f"{lags} lags"


def _too_many(fit: Estimate, lags: int) -> str | None:
    if 3 * lags > fit.n:
        return f"{fit.n} residuals are too few for {lags} lags. Lower classic.lags."
    return None


def prepare(fit: Estimate, options: ClassicOptions) -> Summary:
    if np.std(fit.residuals[1:] ** 2) < 1e-6:
        raise NotApplicable("The squared residuals are constant, so nothing is left to test.")
    lags = options.lags or fit.model.arch + _EXTRA_LAGS
    (corrected, correlogram), (constancy, path) = li_mak(fit, lags), nyblom(fit)
    clustering = [*(ljung_box(fit, k) for k in _LJUNG_BOX_LAGS), arch_lm(fit, lags), corrected]
    if np.mean(fit.residuals**4) > _HEAVY_KURTOSIS:
        clustering = [
            test if test.skipped else replace(test, notes=[*test.notes, _HEAVY_TAILS])
            for test in clustering
        ]
    tests = [*clustering, sign_bias(fit), jarque_bera(fit), constancy, ljung_box_residuals(fit)]
    return Summary(tests, charts=correlogram + path)


def summarise(summary: Summary, draws: Draws) -> Summary:
    return summary


FAMILY = Family(
    name="classic",
    title="Classic diagnostics",
    meaning=(
        "A rejection by Ljung-Box, ARCH-LM or Li-Mak means that volatility clustering is left in"
        " the residuals, which more lags may remove. Sign bias points to an asymmetric model, and"
        " Nyblom to parameters that change over the sample. Jarque-Bera rejects only the normal"
        " distribution, which the fit does not assume."
    ),
    options=ClassicOptions,
    prepare=prepare,
    draw=None,
    summarise=summarise,
)
