"""Refit the model of a result of the arch package. It is read by its attributes, never imported."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from .fit import Fit, fit

_DISTRIBUTIONS = {
    "Normal": "normal",
    "StudentsT": "t",
    "SkewStudent": "skewt",
    "GeneralizedError": "ged",
}
_REGRESSIONS = ("ConstantMean", "ZeroMean", "LS", "ARX", "HARX", "ARCHInMean")
_FIGARCH_LAGS = 1000


class Refit(NamedTuple):
    fit: Fit
    notes: list[str]
    """What was refitted, and why its numbers differ from arch's."""


def is_from_arch(value: object) -> bool:
    return any(kind.__module__.startswith("arch.") for kind in type(value).__mro__)


def refit_arch(result: Any) -> Refit:
    if not hasattr(result, "conditional_volatility"):
        raise InputError(
            f"This is arch's {type(result).__name__}, not a fitted model. Pass the result of the"
            " model's fit()."
        )
    model = result.model
    mean, lags = _mean(model)
    options = mean | _variance(model.volatility, result.params) | _distribution(model.distribution)
    # arch has no residual outside first_obs..last_obs, nor for the returns that it holds back.
    used = np.flatnonzero(np.isfinite(np.asarray(result.resid)))
    if not len(used):
        raise InputError("This arch result has no finite residual. Check its data and its fit.")
    rows, index = slice(used[0] - lags, used[-1] + 1), getattr(result.resid, "index", None)
    name = getattr(model.y, "name", None)
    returns = pd.Series(np.asarray(model.y, float).ravel(), index, name=name).iloc[rows]
    x = _regressors(model, rows, returns.index)
    if (constant := (x == x.iloc[0]).all() & (x.iloc[0] != 0)).any() and options["mean"] == "zero":
        options["mean"], x = "constant", x.drop(columns=constant.idxmax())
    fitted = fit(returns, **options, mean_x=x if x.shape[1] else None)
    call = "".join(f", {key}={value!r}" for key, value in options.items())
    call += ", mean_x=x" * bool(x.shape[1])
    span = f" on the {len(used):,} returns that arch used" * (len(used) < len(result.resid))
    notes = [f"arch's model was refitted{span}, as fit(returns{call})."]
    return Refit(fitted, notes + _differences(result, fitted))


def _kind(part: object) -> str:
    """A user's subclass may change the equation, so it never passes for the class of arch."""
    kind = type(part)
    own = kind.__module__.startswith("arch.")
    return kind.__name__ if own else f"{kind.__module__}.{kind.__name__}"


def _lacking(what: str, advice: str) -> InputError:
    return InputError(f"garchcheck does not have arch's {what}. {advice}.")


def _mean(model: Any) -> tuple[dict[str, Any], int]:
    """The options of `fit`, and the number of returns on which the mean conditions."""
    kind, advice = _kind(model), "Use a constant and every lag from 1 up, as in mean='AR', lags=5"
    if kind not in (*_REGRESSIONS, "MAMean"):
        raise _lacking(f"mean {kind}", "Use a zero, constant, AR or MA mean")
    options: dict[str, Any] = {"mean": "constant" if model.constant else "zero"}
    if kind == "MAMean":
        return options | {"ma": int(model.lags)}, 0
    given = np.asarray(0 if model.lags is None else model.lags)
    lags = np.unique(given).tolist() if given.ndim else list(range(1, int(given) + 1))
    if lags:
        if kind == "HARX" and lags != [1]:
            raise _lacking("HAR mean", advice)
        if lags != list(range(1, len(lags) + 1)):
            raise _lacking(f"AR mean with only the lags {lags}", advice)
        if not model.constant:
            raise _lacking("AR mean without a constant", advice)
        options["mean"] = f"ar{len(lags)}"
    if kind == "ARCHInMean":
        forms = {"vol": "vol", 1: "vol", "var": "var", 2: "var"}
        if model.form not in forms:
            raise _lacking(f"ARCHInMean with form={model.form!r}", "Use 'vol' or 'var'")
        options["in_mean"] = forms[model.form]
    return options, len(lags)


def _variance(process: Any, params: "pd.Series[float]") -> dict[str, Any]:
    kind = _kind(process)
    if kind == "EWMAVariance":
        if process.lam is not None:
            raise _lacking(f"EWMAVariance with lam fixed at {process.lam:g}", "Use lam=None")
        return {"model": "ewma"}
    if kind == "FIGARCH":
        if (process.p, process.q, process.power) != (1, 1, 2):
            shape = f"p={process.p}, q={process.q}, power={process.power:g}"
            raise _lacking(f"FIGARCH({shape})", "Use p=1, q=1 and power=2")
        return {"model": "figarch"}
    if kind not in ("GARCH", "ARCH", "EGARCH", "APARCH"):
        raise _lacking(
            f"volatility process {kind}", "Use ARCH, GARCH, EGARCH, APARCH, FIGARCH or EWMAVariance"
        )
    p, o, q, power = process.p, process.o, process.q, getattr(process, "power", None)
    lags = {"arch": int(p), "garch": int(q)}
    if p and (o, power) == (0, 2):
        return {"model": "garch"} | lags
    if not p or o != p:
        shape = f"p={p}, o={o}, q={q}" + (f", power={power:g}" if power not in (None, 2) else "")
        raise _lacking(
            f"{kind}({shape})",
            "Here every lag of this equation has an alpha and a gamma: give p and o the same value",
        )
    if kind == "EGARCH":
        return {"model": "egarch"} | lags
    if kind == "APARCH":
        if process.common_asym and p > 1:
            raise _lacking("APARCH with common_asym", "Give each lag a gamma of its own")
        fixed = {} if "delta" in params.index else {"delta": float(process.delta)}
        return {"model": "aparch"} | lags | fixed
    if power in (1, 2):
        return {"model": "tgarch" if power == 1 else "gjr"} | lags
    return {"model": "aparch"} | lags | {"delta": float(process.power)}


def _distribution(distribution: object) -> dict[str, Any]:
    if (kind := _kind(distribution)) not in _DISTRIBUTIONS:
        raise _lacking(f"distribution {kind}", f"Use one of {', '.join(_DISTRIBUTIONS)}")
    return {"dist": _DISTRIBUTIONS[kind]}


def _regressors(model: Any, rows: slice, index: "pd.Index[Any]") -> pd.DataFrame:
    """arch matches them to the returns by position, whatever their index."""
    x = getattr(model, "x", None)
    if x is None:
        return pd.DataFrame(index=index)
    values = np.asarray(x, float).reshape(len(x), -1)
    names = getattr(model, "_x_names", None)  # Nothing public has them apart from the lags.
    return pd.DataFrame(values[rows], index, names)


def _differences(result: Any, fitted: Fit) -> list[str]:
    process, scale = result.model.volatility, float(result.model.scale)
    kind, theirs = _kind(process), result.loglikelihood + fitted.n * np.log(scale)
    notes = [
        f"The log-likelihood is {fitted.loglik:.2f} here and {theirs:.2f} in arch"
        + " (in the same units)" * (scale != 1)
        + (
            ". By default arch starts the variance from a weighted mean of the first 75 residuals,"
            " and garchcheck from the mean of all, so the estimates differ too."
            if hasattr(result, "convergence_flag")
            else ". arch's is at the values that were fixed, and this one is at the maximum."
        )
    ]
    if _kind(result.model.distribution) != "Normal":
        notes += [
            "The equations are tested on their Gaussian QMLE, since a wrong likelihood would"
            " distort the tests. To test the distribution itself, pass tests='innovations'."
        ]
    if scale != 1:
        notes += [f"arch multiplied the returns by {scale:g}. Here they keep their own units."]
    if not hasattr(result, "convergence_flag"):
        notes += [
            "arch's parameters were fixed. The verdict is on the model with estimated ones, and"
            " does not judge those values."
        ]
    elif result.convergence_flag:
        notes += ["arch's optimiser did not converge, so its estimates may be far from these."]
    if kind in ("GARCH", "ARCH") and process.power == 2 and fitted.persistence > 1:
        notes += [
            f"arch keeps the persistence at or below 1. Here it is free: {fitted.persistence:.4f}."
        ]
    if kind == "GARCH" and process.power not in (1, 2):
        notes += ["aparch is the same equation, but its alpha and gamma are defined differently."]
    if kind == "FIGARCH":
        notes += [
            "arch requires phi <= (1 - d) / 2, and garchcheck only that no lag has a negative"
            " weight, so the estimates can be far apart."
        ]
        if process.truncation != _FIGARCH_LAGS:
            notes += [f"FIGARCH has {_FIGARCH_LAGS:,} lags here, not {process.truncation:,}."]
    return notes
