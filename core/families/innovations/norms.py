"""Weighted L2 norms of characteristic functions, in time and memory linear in n.

Every statistic and draw of Jiménez-Gamero and Pardo-Fernández (2017) is the squared norm of a
signed measure: masses at the residuals, plus amounts of a few smooth curves such as the law's CDF.
That is a double integral of a kernel, the characteristic function of the weight, and each kernel
is the overlap of two copies of one window. So the norm is a single integral of a square:

    weight         kernel                window
    normal         exp(-(x - y)^2 / 2)   (2 / pi)^(1/4) exp(-z^2)
    Epps-Pulley    max(1 - |x - y|, 0)   1[|z| < 1/2]
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...distributions import Distribution
from ...kernels.compiled import kernel
from .quadrature import Panels

Weight = Literal["normal", "epps-pulley"]

Norm = Callable[[Floats, Floats], Floats]
"""From masses (draw, residual) and amounts (draw, curve) to each draw's squared norm."""

# The trapezoidal rule on this grid, with the window cut at _REACH steps, is within 1e-12 of the
# kernel for any two points. Gauss-Hermite nodes would have to grow with the largest residual.
_SPACING, _REACH = 0.375, 14
_WINDOW = np.exp(-((_SPACING * np.arange(-_REACH, _REACH + 1)) ** 2))
_WINDOW *= (2 / math.pi) ** 0.25 * math.sqrt(_SPACING)


class Form(NamedTuple):
    """With `transform` the statistic is the paper's T, of F(residual); without, its R."""

    weight: Weight
    transform: bool


def statistic(x: Floats, law: Distribution, form: Form) -> float:
    """R or T of the rising residuals x."""
    n = len(x)
    if form == ("epps-pulley", True):  # Twice the Cramér-von Mises statistic.
        return float(2 * np.sum((law.cdf(x) - (np.arange(n) + 0.5) / n) ** 2) + 1 / (6 * n))
    norm = build_norm(x, law, form, lambda nodes: [])
    return float(norm(np.ones((1, n)), np.array([[-float(n)]]))[0]) / n


def build_norm(
    x: Floats, law: Distribution, form: Form, more: Callable[[Floats], list[Floats]]
) -> Norm:
    """For rising residuals x. The curves are the CDF, then those that `more` evaluates."""
    panels = Panels.around(law.joint, even=not form.transform)
    nodes = panels.nodes
    curves = np.array([law.cdf(nodes), *more(nodes)])
    masses = panels.masses(curves)
    if form.weight == "normal":
        points, nodes = (law.cdf(x), curves[0]) if form.transform else (x, nodes)
        return _BellNorm.of(points, nodes, masses)
    if form.transform:
        # On (0, 1), and for a total mass of 0, the norm is twice that of the cumulated measure.
        u, weighted = law.cdf(x), 2 * curves * law.pdf(nodes)
        below = panels.integrals(weighted, np.r_[x, np.inf])
        cross = below[:, -1:] - below[:, :-1]
        gram = 2 * (curves * masses[0]) @ curves.T
        return _StepNorm(2 * np.diff(u, append=1.0), None, cross, gram)

    def overlap(at: Floats) -> Floats:
        inside = np.clip(at, panels.edges[0] + 1, panels.edges[-1] - 1)
        left, middle, right = (panels.integrals(curves, inside + shift) for shift in (-1, 0, 1))
        return left - 2 * middle + right

    ends = np.r_[x - 0.5, x + 0.5]
    order = np.argsort(ends, kind="stable")
    widths = np.diff(ends[order], append=ends.max())
    return _StepNorm(widths, order, overlap(x), overlap(nodes) @ masses.T)


@dataclass(frozen=True, eq=False)
class _StepNorm:
    """The masses cumulate to a step function, whose steps have these `widths`."""

    widths: Floats
    order: NDArray[np.intp] | None
    """Where windows close again: the order of all their left ends, then all their right ends."""
    cross: Floats
    """The inner product of each curve with a unit mass at each residual."""
    gram: Floats

    def __call__(self, masses: Floats, amounts: Floats) -> Floats:
        jumps = masses if self.order is None else np.hstack([masses, -masses]).take(self.order, 1)
        smooth = 2 * (masses @ self.cross.T) + amounts @ self.gram
        return np.asarray(_square_steps(jumps, self.widths) + (amounts * smooth).sum(axis=1))


@kernel
def _square_steps(jumps: Floats, widths: Floats) -> Floats:
    integrals = np.empty(len(jumps))
    for row in range(len(jumps)):
        height = total = 0.0
        for step in range(len(widths)):
            height += jumps[row, step]
            total += widths[step] * height * height
        integrals[row] = total
    return integrals


@dataclass(frozen=True, eq=False)
class _BellNorm:
    """Measures are smoothed by the window on a grid. `points` count its steps."""

    points: Floats
    curves: Floats

    @classmethod
    def of(cls, points: Floats, nodes: Floats, masses: Floats) -> "_BellNorm":
        first = math.floor(min(points.min(), nodes.min()) / _SPACING) - _REACH - 1
        last = math.ceil(max(points.max(), nodes.max()) / _SPACING) + _REACH + 1
        curves = np.zeros((len(masses), last - first + 1))
        _smooth(nodes / _SPACING - first, masses, _WINDOW, curves)
        return cls(points / _SPACING - first, curves)

    def __call__(self, masses: Floats, amounts: Floats) -> Floats:
        smoothed = amounts @ self.curves
        _smooth(self.points, masses, _WINDOW, smoothed)
        return np.asarray(np.einsum("dz,dz->d", smoothed, smoothed))


@kernel
def _smooth(points: Floats, masses: Floats, window: Floats, grid: Floats) -> None:
    """Add a window around each point. Its heights need only two exponentials."""
    heights = np.empty(len(window))
    for j in range(len(points)):
        nearest = int(points[j] + 0.5)
        gap = (points[j] - nearest) * _SPACING
        factor, ratio = math.exp(-gap * (gap + 2 * _REACH * _SPACING)), math.exp(2 * gap * _SPACING)
        for i in range(len(window)):
            heights[i] = factor * window[i]
            factor *= ratio
        for row in range(len(masses)):
            mass, cells = masses[row, j], grid[row, nearest - _REACH :]
            for i in range(len(window)):
                cells[i] += mass * heights[i]
