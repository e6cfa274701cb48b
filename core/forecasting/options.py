"""The settings that forecasts and backtests share. Importing this loads no numerical library."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ..errors import InputError, unknown
from ..models.registry import MODELS
from ..options import CommaSeparated, Options

TAILS = (0.01, 0.025)
REFIT = 25
MAX_HORIZON = 1000
_MOST_TAILS = 1000
COMBINED = "combined"
"""The name of a combination among models."""


def checked_tails(tails: list[float]) -> list[float]:
    for tail in tails:
        if not 1e-6 <= tail < 0.5:
            raise InputError(
                f"A tail probability lies between 0.000001 and 0.5, so it cannot be {tail:g}."
                " For a 99% value at risk, give 0.01."
            )
    if len(tails) > _MOST_TAILS:
        raise InputError(f"Give at most {_MOST_TAILS} tail probabilities.")
    return sorted({float(f"{tail:g}") for tail in tails})


Tails = Annotated[list[float], CommaSeparated, AfterValidator(checked_tails)]
Horizon = Annotated[int, Field(ge=1, le=MAX_HORIZON)]
ForecastDist = Literal["residuals", "normal"]


class Risk(Options):
    """Which quantiles to forecast, and of which distribution."""

    tail: Tails = Field(default=list(TAILS), min_length=1)
    forecast_dist: ForecastDist | None = None
    """By default the likelihood's distribution, or the residuals under the Gaussian QMLE."""


def column(measure: str, tail: float) -> str:
    """Such as "var_0.01"."""
    return f"{measure}_{tail:g}"


def main_tail(tails: list[float]) -> float:
    """The one for a headline: Basel's 1%, or else the smallest."""
    return 0.01 if 0.01 in tails else tails[0]


def percent(tail: float) -> str:
    return f"{100 * tail:g}%"


def _known_benchmarks(names: list[str]) -> list[str]:
    known = ["historical", "riskmetrics", *MODELS, COMBINED]
    for name in set(names) - set(known):
        raise unknown("benchmark", name, known)
    return list(dict.fromkeys(names))


Benchmarks = Annotated[list[str], CommaSeparated, AfterValidator(_known_benchmarks)]
