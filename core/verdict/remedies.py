"""The changes to a model that may remove each kind of fault."""

from collections.abc import Iterator
from typing import Any

from ..models.model import Model
from ..models.terms import kind_of
from ..presentation.formatting import listing
from ..results import Tests
from ..series.calendar import day_in_words

Changes = Iterator[tuple[str, dict[str, Any]]]
"""Each in words, and as new `settings` of the model. A list of regressors adds to those it has."""

_ASYMMETRIC = ("gjr", "tgarch", "egarch", "aparch")
_LONG_MEMORY = ("cgarch", "figarch")
# Beside one of these groups of regressors, a draw of figarch takes most of a second.
_GROUPS = {"weekday", "hour", "level"}
_CALENDAR = {"weekday": "each weekday", "hour": "each hour", "closure": "days after a closure"}

# With two lags of each kind and weights of either sign, egarch has a fast and a slow component.
_TWO_COMPONENTS = (
    "egarch with two lags of each kind, for asymmetry and long memory",
    {"name": "egarch", "arch": 2, "garch": 2},
)


def for_the_mean(model: Model, tests: Tests) -> Changes:
    mean, serial = model.mean, tests.get("score.serial")
    correlated = serial.details.get("lags", []) if serial else []
    if not mean.constant:
        yield "a constant mean", {"mean": "constant"}
    for lag in sorted({mean.ar + 1, *(lag for lag in correlated if lag > mean.ar)}):
        yield f"an AR({lag}) mean", {"mean": f"ar{lag}"}
    yield f"an MA term at lag {mean.ma + 1}", {"ma": mean.ma + 1}
    if len(correlated) > 1 and not (mean.ar or mean.ma):
        yield "an ARMA(1,1) mean", {"mean": "ar1", "ma": 1}
    for form, measure in (("vol", "volatility"), ("var", "variance")):
        if form != mean.in_mean:
            yield f"a premium on the {measure}", {"in_mean": form}


def for_the_variance(model: Model, tests: Tests) -> Changes:
    yield from _plain(model)
    yield from _asymmetric(model)
    yield from _another_lag(model)
    yield from _long_memory(model)


def for_asymmetry(model: Model, tests: Tests) -> Changes:
    yield from _asymmetric(model)
    if not model.variance.free_lags:
        yield _TWO_COMPONENTS


def for_the_lags(model: Model, tests: Tests) -> Changes:
    yield from _plain(model)
    yield from _another_lag(model)
    yield from _long_memory(model)


def for_memory(model: Model, tests: Tests) -> Changes:
    yield from _plain(model)
    yield from _long_memory(model)
    if model.variance.asymmetric:
        yield _TWO_COMPONENTS
    if not model.garch:
        yield "a lag of variances", {"garch": 1}


def for_stability(model: Model, tests: Tests) -> Changes:
    if details := _found(tests, "score.break"):
        point = details["date"] or details["position"]
        when = f"on {point}" if details["date"] else f"at return {point}"
        yield f"a break in the variance {when}", {"variance_x": [f"break:{point}"]}
        if details["kind"] == "mean":
            yield f"a break in the mean {when}", {"mean_x": [f"break:{point}"]}
    drift, has_level = _found(tests, "score.drift"), "level" in map(kind_of, model.regressors)
    if drift and drift["asymptotic_pvalue"] < 0.05 and not has_level:
        # Beside several lags, eight more coefficients would make a search take minutes.
        pieces = 4 if drift["waves"] <= 4 or model.arch + model.garch > 2 else 8
        yield _with_terms(model, f"a level that moves along {pieces} lines", [f"level:{pieces}"])


def for_the_calendar(model: Model, tests: Tests) -> Changes:
    effects = _found(tests, "score.calendar").get("named", [])
    for terms in [[effect] for effect in effects] + [effects] * (len(effects) > 1):
        words = listing([_CALENDAR[term] for term in terms])
        yield _with_terms(model, f"a variance of its own for {words}", terms)
    recurring = _found(tests, "score.period")
    if recurring.get("term") and recurring["asymptotic_pvalue"] < 0.05:
        words = day_in_words(recurring["term"].removeprefix("monthly:"))
        yield f"a variance of its own for {words}", {"variance_x": [recurring["term"]]}


def _with_terms(model: Model, words: str, terms: list[str]) -> tuple[str, dict[str, Any]]:
    if model.variance.fractional and _GROUPS & set(map(kind_of, terms)):
        return f"{words}, and cgarch in place of figarch", {"variance_x": terms, "name": "cgarch"}
    return words, {"variance_x": terms}


def _found(tests: Tests, name: str) -> dict[str, Any]:
    return tests[name].details if name in tests else {}


def _plain(model: Model) -> Changes:
    if not model.variance.free_lags:
        yield "the plain equation garch", {"name": "garch"}


def _asymmetric(model: Model) -> Changes:
    for name in _ASYMMETRIC:
        if name != model.name:
            yield f"the asymmetric equation {name}", {"name": name}


def _another_lag(model: Model) -> Changes:
    yield "another lag of shocks", {"arch": model.arch + 1}
    yield "another lag of variances", {"garch": model.garch + 1}


def _long_memory(model: Model) -> Changes:
    grouped = _GROUPS & set(map(kind_of, model.settings.get("variance_x", [])))
    for name in _LONG_MEMORY[:1] if grouped else _LONG_MEMORY:
        if name != model.name:
            yield f"the long-memory equation {name}", {"name": name, "arch": 1, "garch": 1}
