"""Null hypotheses about the innovations' distribution, and maximum likelihood for its shape."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError, unknown
from . import Distribution, Ged, Laplace, Normal, SkewNormal, SkewT, StudentT

# Of central differences in a shape. It balances truncation and rounding in second derivatives.
STEP = 5e-5

# Shapes are searched on scales where the likelihood is close to a parabola. Each grid gives the
# starting values, and its ends are the bounds.
_INVERSE_DF = (1 / 500, 0.06, 0.14, 0.25, 0.38, 1 / 2.05)
_INVERSE_POWER = (1 / 10, 0.3, 0.5, 0.75, 1.1, 1 / 0.4)
_SKEW = (-0.95, -0.3, 0.0, 0.3, 0.95)
# On heavy tails the skew-normal likelihood has a maximum on each side of 0.
_SKEWNESS = (-0.995, -0.85, -0.5, -0.2, -0.04, 0.04, 0.2, 0.5, 0.85, 0.995)


@dataclass(frozen=True)
class Hypothesis:
    """The distributions `law(*shape)`. With no `grids` there is only one: a simple null."""

    label: str
    law: Callable[..., Distribution]
    grids: tuple[tuple[float, ...], ...] = ()


_HYPOTHESES = {
    "normal": Hypothesis(Normal.label, Normal),
    "t": Hypothesis(StudentT.label, lambda inverse: StudentT(1 / inverse), (_INVERSE_DF,)),
    "skewnormal": Hypothesis(SkewNormal.label, SkewNormal, (_SKEWNESS,)),
    "skewt": Hypothesis(
        SkewT.label, lambda inverse, skew: SkewT(1 / inverse, skew), (_INVERSE_DF, _SKEW)
    ),
    "ged": Hypothesis(Ged.label, lambda inverse: Ged(1 / inverse), (_INVERSE_POWER,)),
    "laplace": Hypothesis(Laplace.label, Laplace),
}


def check_law(name: str) -> str:
    """The standard spelling of a distribution's name, or `InputError`."""
    if name in _HYPOTHESES:
        return name
    if not re.fullmatch(r"t[0-9]{1,6}(\.[0-9]{1,6})?", name):
        raise unknown("distribution", name, [*_HYPOTHESES, "t5 (or other fixed degrees)"])
    if float(name[1:]) <= 2:
        raise InputError(
            f"The distribution {name} has no variance. Give over 2 degrees of freedom, as in t5."
        )
    return f"t{float(name[1:]):.12g}"


def hypothesis(name: str) -> Hypothesis:
    """The null that a checked name stands for."""
    if name in _HYPOTHESES:
        return _HYPOTHESES[name]
    return Hypothesis(f"{StudentT.label}({name[1:]})", lambda: StudentT(float(name[1:])))


class FittedDistribution(NamedTuple):
    null: Hypothesis
    shape: Floats
    """On the scale of the search."""
    free: list[int]
    """The entries of `shape` that are inside their range."""

    @property
    def law(self) -> Distribution:
        return self.null.law(*self.shape.tolist())

    @property
    def at_edge(self) -> list[str]:
        estimated = fields(self.law)[: len(self.shape)]
        return [field.name for i, field in enumerate(estimated) if i not in self.free]

    def derivatives(self, function: Callable[[Distribution], Floats]) -> list[Floats]:
        """Of `function` with respect to each free entry of the shape."""
        law, steps = self.null.law, STEP * np.eye(len(self.shape))[self.free]
        return [
            (function(law(*self.shape + step)) - function(law(*self.shape - step))) / (2 * STEP)
            for step in steps
        ]

    def curvature(self, x: Floats) -> Floats:
        """The Hessian of the mean log-density of x, in the free entries."""
        likelihood = _likelihood(self.null, x)
        hessian = _slopes(likelihood, self.shape, likelihood(self.shape))[1]
        return hessian[np.ix_(self.free, self.free)]


def fit_law(null: Hypothesis, x: Floats) -> FittedDistribution:
    """Maximise the likelihood of x by projected Newton steps from the best point of the grid."""
    if not null.grids:
        return FittedDistribution(null, np.zeros(0), [])
    likelihood = _likelihood(null, x)
    lower, upper = (np.array([grid[end] for grid in null.grids]) for end in (0, -1))
    shape = max(map(np.array, product(*null.grids)), key=likelihood)
    value = likelihood(shape)
    for _ in range(100):
        gradient, hessian = _slopes(likelihood, shape, value)
        moving = np.where(gradient > 0, shape < upper, shape > lower)
        # Taking the curvatures' absolute values makes the step uphill everywhere.
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        step = np.zeros(len(shape))
        step[moving] = axes @ (gradient[moving] @ axes / np.maximum(np.abs(curvatures), 1e-6))
        while np.abs(step).max() > 1e-7:
            trial = np.clip(shape + step, lower, upper)
            if (reached := likelihood(trial)) > value:
                shape, value = trial, reached
                break
            step /= 2
        else:
            break
    return FittedDistribution(
        null, shape, np.flatnonzero((lower < shape) & (shape < upper)).tolist()
    )


def _likelihood(null: Hypothesis, x: Floats) -> Callable[[Floats], float]:
    return lambda shape: float(null.law(*shape.tolist()).logpdf(x).sum()) / len(x)


def _slopes(function: Callable[[Floats], float], at: Floats, value: float) -> tuple[Floats, Floats]:
    """The gradient and Hessian, by central differences."""
    steps = STEP * np.eye(len(at))
    up, down = (np.array([function(at + sign * step) for step in steps]) for sign in (1, -1))
    second = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(at)), 2):
        both = function(at + steps[i] + steps[j]) + function(at - steps[i] - steps[j]) - 2 * value
        second[i, j] = second[j, i] = (both - second[i, i] - second[j, j]) / 2
    return (up - down) / (2 * STEP), second / STEP**2
