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
    from .backtesting.library import Backtest, backtest
    from .diagnosis import Diagnosis, diagnose
    from .families.boundary import boundary
    from .families.classic import classic
    from .families.cm import cm
    from .families.igs import igs
    from .families.innovations import innovations
    from .families.moments import moments
    from .families.picm import picm
    from .families.score import score
    from .families.spec import spec
    from .fitted import Fit, fit
    from .results import Results, TestResult
    from .selection.library import Search, search
    from .simulation.dgp import simulate

__all__ = [
    "Backtest",
    "Diagnosis",
    "Fit",
    "InputError",
    "Results",
    "Search",
    "TestResult",
    "backtest",
    "boundary",
    "classic",
    "cm",
    "diagnose",
    "fit",
    "igs",
    "innovations",
    "moments",
    "picm",
    "score",
    "search",
    "simulate",
    "spec",
]

_HOMES = {
    "Backtest": "backtesting.library",
    "Diagnosis": "diagnosis",
    "Fit": "fitted",
    "Results": "results",
    "Search": "selection.library",
    "TestResult": "results",
    "diagnose": "diagnosis",
    "backtest": "backtesting.library",
    "fit": "fitted",
    "search": "selection.library",
    "simulate": "simulation.dgp",
} | {name: f"families.{name}" for name in _FAMILIES}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
