"""Fit a GARCH model and test it, on arrays or pandas Series.

>>> from garchcheck import core
>>> fitted = core.fit(returns, mean="zero")
>>> core.spec(fitted)["spec.ks"].pvalue

The names in `__all__` are the public interface. They load on first use, which keeps the command
line's help and usage errors quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InputError
from .families import FAMILIES as _FAMILIES

if TYPE_CHECKING:
    from .api.backtest import backtest
    from .api.backtest_result import Backtest
    from .api.combine import Combination, combine
    from .api.diagnose import Diagnosis, diagnose
    from .api.families import boundary, classic, cm, igs, innovations, moments, picm, score, spec
    from .api.fit import Fit, fit
    from .api.portfolio import Portfolio, portfolio
    from .api.results import Results
    from .api.search import Search, search
    from .api.simulate import simulate
    from .api.validate import validate
    from .results import TestResult

__all__ = [
    "Backtest",
    "Combination",
    "Diagnosis",
    "Fit",
    "InputError",
    "Portfolio",
    "Results",
    "Search",
    "TestResult",
    "backtest",
    "boundary",
    "classic",
    "cm",
    "combine",
    "diagnose",
    "fit",
    "igs",
    "innovations",
    "moments",
    "picm",
    "portfolio",
    "score",
    "search",
    "simulate",
    "spec",
    "validate",
]

_HOMES = {
    "Backtest": "backtest_result",
    "Diagnosis": "diagnose",
    "Combination": "combine",
    "Fit": "fit",
    "Portfolio": "portfolio",
    "Results": "results",
    "Search": "search",
    "TestResult": "results",
} | dict.fromkeys(_FAMILIES, "families")
"""The module of `api` that holds a name, unless it is called the same."""


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".api.{_HOMES.get(name, name)}", __name__), name)


def __dir__() -> list[str]:
    return __all__
