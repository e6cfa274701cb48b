"""A verdict in words: the fault that it found, or those that it could have missed."""

from collections.abc import Mapping
from math import exp, sqrt

from scipy.special import chdtri

from .formatting import listing
from .results import TestResult

TOPICS = {
    "mean": "the mean",
    "variance": "the variance equation",
    "asymmetry": "asymmetry",
    "lags": "the lags",
    "memory": "memory",
    "stability": "stability",
    "calendar": "calendar effects",
}

MIMICS = {
    frozenset(pair): text
    for pair, text in {
        ("memory", "stability"): "A break and long memory mimic each other",
        ("variance", "stability"): "A break and switching regimes mimic each other",
        ("variance", "memory"): "Switching regimes and long memory mimic each other",
        ("lags", "memory"): "A missing lag and long memory mimic each other",
        ("variance", "asymmetry"): "Asymmetry also upsets the tests of the variance equation",
        ("mean", "asymmetry"): "A wrong mean can pass for asymmetry",
    }.items()
}
"""Pairs of questions of which one fault often makes both reject."""

_FINDINGS = {
    "mean": "the previous return predicts the next in a way that the mean misses",
    "variance": "the fitted variance is systematically off after some kinds of shock",
    "asymmetry": "falls and rises move volatility differently, beyond what the model allows",
    "lags": "older shocks or variances still predict volatility",
}

# The search over dates and coefficients makes the break test about this many tests in one.
_BREAK_TESTS = 100
# A break also raises the fitted persistence, which hides more of it than a local approximation
# says. With this factor on its logarithm, simulations of GARCH(1,1) find it 40 to 80% of the time.
_BREAK_MASKED = 1.25
# Where that approximation is coarser, no size is found much more often than half the time.
_BREAK_SEEN = 0.65


def finding(question: str, test: TestResult) -> str:
    """What a rejection by `test` shows, with the size of the fault if the test estimates it."""
    if lags := test.details.get("zero"):
        sizes = [f"{name} is about {test.details['params'][name]:.2g}" for name in lags]
        return f"the variance needs another lag ({listing(sizes)})"
    return str(test.details.get("finding") or _FINDINGS.get(question, f"{test.name} rejects"))


def hidden_faults(tests: Mapping[str, TestResult], levels: Mapping[str, float]) -> list[str]:
    """Faults that each test, held to its level in `levels`, would find about half the time.

    That is where the mean of its statistic reaches the critical value, by a local approximation.
    """

    def size(name: str, df: int = 1, searched: int = 1) -> float | None:
        if name not in levels or not (error := tests[name].details.get("resolution")):
            return None
        return float(error * sqrt(max(chdtri(df, levels[name] / searched) - df + 1, 0)))

    def df(name: str) -> int:
        return int(tests[name].details.get("df", 1)) if name in tests else 1

    found = []
    if lag := size("score.serial", searched=2 * df("score.serial")):
        found.append(f"an autocorrelation of {lag:.2g} at one lag")
    if premium := size("score.in_mean"):
        found.append(
            f"a mean that is {premium:.2g} standard deviations higher in turbulent times than in"
            " calm ones"
        )
    if (step := size("score.break", searched=_BREAK_TESTS)) and step < _BREAK_SEEN:
        found.append(f"a {exp(_BREAK_MASKED * step):.2g}-fold step in the variance at mid-sample")
    elif "score.break" in levels:
        found.append("even a large step in the variance, which a persistence near 1 can absorb")
    if excess := size("score.calendar", df("score.calendar")):
        group = tests["score.calendar"].details["groups"]
        where = {"weekday": "on one weekday", "hour": "in one hour"}.get(group, "after a closure")
        found.append(f"a variance that is {100 * excess:.0f}% higher {where}")
    return found
