"""Distributions by name, such as "t(5)", for simulation. All have mean 0 and variance 1."""

import math
import re
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import poch

from .. import distributions
from ..arrays import Floats
from ..errors import InputError, unknown

Sampler = Callable[[np.random.Generator, int], Floats]


def _chi2(df: float) -> Sampler:
    return lambda rng, size: (rng.chisquare(df, size) - df) / math.sqrt(2 * df)


def _azzalini_t(df: float, skewness: float) -> Sampler:
    """A skew-normal over the root of a chi-square (Azzalini and Capitanio 2003)."""

    def moments(delta: float) -> tuple[float, float, float]:
        mean = delta * math.sqrt(df / math.pi) / float(poch((df - 1) / 2, 0.5))
        sd = math.sqrt(df / (df - 2) - mean**2)
        third = mean * (df * (3 - delta**2) / (df - 3) - 3 * df / (df - 2) + 2 * mean**2)
        return mean, sd, third / sd**3

    if abs(skewness) >= (most := moments(1)[2]):
        raise InputError(f"With df = {df:g}, the skewness of azzalini_t is within ±{most:.3f}.")
    from scipy.optimize import brentq  # Slow to import, and few runs need it.

    delta = float(brentq(lambda delta: moments(delta)[2] - skewness, -1, 1))
    mean, sd, _ = moments(delta)

    def sample(rng: np.random.Generator, size: int) -> Floats:
        folded, plain = np.abs(rng.standard_normal(size)), rng.standard_normal(size)
        skewed = delta * folded + math.sqrt(1 - delta**2) * plain
        return np.asarray((skewed / np.sqrt(rng.chisquare(df, size) / df) - mean) / sd)

    return sample


_DF = {"df": (2.0, math.inf)}

# For each distribution, the open interval of each argument, and what makes its sampler.
_LAWS: dict[str, tuple[dict[str, tuple[float, float]], Callable[..., Sampler]]] = {
    "normal": ({}, lambda: distributions.Normal().sample),
    "laplace": ({}, lambda: distributions.Laplace().sample),
    "t": (_DF, lambda df: distributions.StudentT(df).sample),
    "ged": ({"power": (0.1, 100)}, lambda power: distributions.Ged(power).sample),
    "chi2": ({"df": (0, math.inf)}, _chi2),
    "skewnormal": (
        {"skewness": (-0.995, 0.995)},
        lambda value: distributions.SkewNormal(value).sample,
    ),
    "skewt": (_DF | {"skew": (-1, 1)}, lambda df, skew: distributions.SkewT(df, skew).sample),
    "azzalini_t": ({"df": (3, math.inf), "skewness": (-math.inf, math.inf)}, _azzalini_t),
}


@cache
def sampler(law: str) -> Sampler:
    """Read "t(5)", or "t5" as the innovation tests name it."""
    match = re.fullmatch(r"(\w+)\((.*)\)|(t)([\d.]+)|(.*)", law.replace(" ", ""), re.DOTALL)
    assert match
    name, *given = filter(None, match.groups()) if match[0] else [""]
    if name not in _LAWS:
        raise unknown("distribution", name, _LAWS)
    ranges, make = _LAWS[name]
    try:
        values = dict(zip(ranges, map(float, given[0].split(",") if given else []), strict=True))
    except ValueError:
        form = f"{name}({', '.join(ranges)})" if ranges else name
        raise InputError(f"innovations cannot be {law!r}: write it as {form}.") from None
    for argument, (low, high) in ranges.items():
        if not low < values[argument] < high:
            bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
            raise InputError(f"innovations cannot be {law!r}: {argument} must be {bounds}.")
    return make(*values.values())
