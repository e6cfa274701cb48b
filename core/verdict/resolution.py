"""The faults that a sample could hide: those that a test would find about half the time.

That is where the mean of its statistic reaches the critical value, by a local approximation. Each
function takes a test and the level that the verdict holds it to.
"""

from math import exp, sqrt

from scipy.special import chdtri

from ..results import TestResult

# The search over dates and coefficients makes the break test about this many tests in one.
_BREAK_TESTS = 100
# A break also raises the fitted persistence, which hides more of it than a local approximation
# says. With this factor on its logarithm, simulations of GARCH(1,1) find it 40 to 80% of the time.
_BREAK_MASKED = 1.25
# Where that approximation is coarser, no size is found much more often than half the time.
_BREAK_SEEN = 0.65


def autocorrelation(test: TestResult, level: float) -> str | None:
    lag = _size(test, level / (2 * int(test.details.get("df", 1))))
    return f"an autocorrelation of {lag:.2g} at one lag" if lag else None


def premium(test: TestResult, level: float) -> str | None:
    if not (size := _size(test, level)):
        return None
    return (
        f"a mean that is {size:.2g} standard deviations higher in turbulent times than in calm ones"
    )


def step(test: TestResult, level: float) -> str | None:
    if (size := _size(test, level / _BREAK_TESTS)) and size < _BREAK_SEEN:
        return f"a {exp(_BREAK_MASKED * size):.2g}-fold step in the variance at mid-sample"
    return "even a large step in the variance, which a persistence near 1 can absorb"


def calendar_effect(test: TestResult, level: float) -> str | None:
    if not (excess := _size(test, level, int(test.details.get("df", 1)))):
        return None
    places = {"weekday": "on one weekday", "hour": "in one hour"}
    where = places.get(test.details["groups"], "after a closure")
    return f"a variance that is {100 * excess:.0f}% higher {where}"


def _size(test: TestResult, level: float, df: int = 1) -> float:
    """0 if the test states no `resolution`, the standard error of the fault that it estimates."""
    error = test.details.get("resolution") or 0.0
    return float(error * sqrt(max(chdtri(df, level) - df + 1, 0))) if error else 0.0
