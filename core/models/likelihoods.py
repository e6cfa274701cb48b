"""The distribution whose likelihood a fit maximises.

Each has mean 0 and variance 1, so h_t is the variance of e_t whichever is chosen.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats
from ..distributions import Distribution
from ..distributions.fitting import hypothesis
from ..errors import message
from ..kernels.codegen.autodiff import Derivatives, Jet, cross, outer
from ..kernels.codegen.elementary import absolute, if_less, log, sqrt
from ..kernels.codegen.special import log_gamma
from ..kernels.codegen.tracing import Number
from .parts import Blocks, Bounds, Part

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Likelihood(Part):
    """An observation's loss is (log h + r) / 2: its negative log-likelihood less log(2 pi) / 2."""

    name: ClassVar[str]
    kinked: ClassVar[bool] = False
    """Whether it can be non-differentiable at e = 0."""

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {}

    @property
    def start(self) -> Blocks:
        """Starting values for its own blocks."""
        return {}

    def fitted(self, theta: Blocks) -> Distribution | None:
        """That of the innovations at theta. None if the likelihood assumes none."""
        return None

    def rough(self, theta: Blocks) -> str | None:
        """Why the mean has no standard errors at theta, if it has none."""
        return None

    def weights(self, theta: Blocks) -> Blocks:
        """What `loss` needs of theta. It is worked out once for the whole sample."""
        return theta

    @abstractmethod
    def loss(self, weights: Blocks, e: Jet, h: Jet) -> tuple[Number, Derivatives]:
        """r, and the whole loss's derivatives.

        The logarithm of h is left to the caller, which takes one for several observations.
        """

    @abstractmethod
    def deviances(self, theta: Blocks, residuals: Floats) -> Floats:
        """r at each standardised residual."""


@dataclass(frozen=True)
class Gaussian(Likelihood):
    """r = e^2 / h. As a quasi-likelihood it assumes no particular distribution."""

    name = "normal"

    def loss(self, weights: Blocks, e: Jet, h: Jet) -> tuple[Number, Derivatives]:
        precision = 1.0 / h.value
        weighted = e.value * precision
        ratio = e.value * weighted
        return ratio, [
            *h.scaled((0.5 - 0.5 * ratio) * precision),
            *e.scaled(weighted),
            *outer(h, (ratio - 0.5) * precision * precision),
            *cross(h, e, -weighted * precision),
            *outer(e, precision),
        ]

    def deviances(self, theta: Blocks, residuals: Floats) -> Floats:
        return residuals**2


# While a density is traced, its argument z counts as one more coefficient, under this number.
_Z = -1


@dataclass(frozen=True)
class Shaped(Likelihood):
    """A distribution with parameters of its own, each a block.

    Its scale and range are those on which the `innovations` tests estimate it: theta holds 1 / df
    and 1 / shape, in which the log-likelihood is close to a parabola.
    """

    @property
    def blocks(self) -> dict[str, list[str]]:
        return {name: [name] for name in self.start}

    @property
    def bounds(self) -> dict[str, Bounds]:
        grids = zip(self.blocks, hypothesis(self.name).grids, strict=True)
        return {name: Bounds(grid[0], grid[-1]) for name, grid in grids}

    def fitted(self, theta: Blocks) -> Distribution:
        return hypothesis(self.name).law(*(float(theta[name][0]) for name in self.blocks))

    def deviances(self, theta: Blocks, residuals: Floats) -> Floats:
        return -2 * (self.fitted(theta).logpdf(residuals) + _LOG_ROOT_2PI)

    @abstractmethod
    def minus_log_density(self, weights: Blocks, z: Jet) -> Jet: ...

    def curvature(self, weights: Blocks, z: Number, exact: Number) -> Number:
        """What the Hessian takes for the second derivative in the location."""
        return exact

    def loss(self, weights: Blocks, e: Jet, h: Jet) -> tuple[Number, Derivatives]:
        """The chain rule through z = e / sqrt(h), which costs less than making z a `Jet`."""
        precision = 1.0 / h.value
        root, half = sqrt(precision), 0.5 * precision
        z = e.value * root
        parts = self.minus_log_density(weights, Jet({(): z, (_Z,): 1.0})).parts
        slope, bend = parts[_Z,], parts[_Z, _Z]
        own = [(key, part) for key, part in parts.items() if key and _Z not in key]
        mixed = Jet({key[:1]: part for key, part in parts.items() if key[1:] == (_Z,) != key[:1]})
        return 2.0 * (parts[()] - _LOG_ROOT_2PI), [
            *own,
            *h.scaled((1.0 - z * slope) * half),
            *e.scaled(slope * root),
            *outer(h, (z * (3.0 * slope + z * bend) - 2.0) * half * half),
            *cross(h, e, -(slope + z * bend) * root * half),
            *outer(e, self.curvature(weights, z, bend) * precision),
            *cross(h, mixed, -z * half),
            *cross(e, mixed, root),
        ]


@dataclass(frozen=True)
class Student(Shaped):
    """Bollerslev (1987): f(z) = c (1 + z^2 / (df - 2))^(-(df + 1) / 2)."""

    name = "t"

    @property
    def start(self) -> Blocks:
        return {"df": 1 / 5}

    def weights(self, theta: Blocks) -> Blocks:
        df = 1.0 / theta["df"][0]
        power = 0.5 * (df + 1.0)
        log_c = log_gamma(power) - log_gamma(0.5 * df) - 0.5 * (math.pi * (df - 2.0)).log()
        return {"df": df, "power": power, "narrowing": 1.0 / (df - 2.0), "log_c": log_c}

    def minus_log_density(self, weights: Blocks, z: Jet) -> Jet:
        base: Jet = z.square() * weights["narrowing"] + 1.0
        return base.log() * Jet.of(weights["power"]) - Jet.of(weights["log_c"])

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {"df": 1 / theta["df"]}

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        if (df := 1 / theta["df"][0]) > 4:
            return []
        return [
            message(
                f"df is {df:.2f}, which is 4 or less. If this distribution is right, the"
                " innovations have no fourth moment, which the tests of the variance equation"
                " assume."
            )
        ]

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "df": message(
                "a df of 500 means tails no heavier than the normal's, and one near 2 tails too"
                " heavy for a variance, or many zero returns"
            )
        }


@dataclass(frozen=True)
class SkewedStudent(Student):
    """Hansen (1994): f(z) = b t((b z + a) / (1 -+ skew)), with the minus where b z + a < 0."""

    name = "skewt"

    @property
    def start(self) -> Blocks:
        return {**super().start, "skew": 0.0}

    def weights(self, theta: Blocks) -> Blocks:
        t, [skew] = super().weights(theta), theta["skew"]
        a = 4.0 * skew * t["log_c"].exp() * (t["df"] - 2.0) * (1.0 / (t["df"] - 1.0))
        b = (3.0 * skew.square() - a.square() + 1.0) ** 0.5
        sides = [t["narrowing"] * (1.0 / (sign * skew + 1.0)).square() for sign in (1.0, -1.0)]
        return {**t, "a": a, "b": b, "sides": sides, "log_c": t["log_c"] + b.log()}

    def minus_log_density(self, weights: Blocks, z: Jet) -> Jet:
        centred, (right, left) = weights["b"] * z + weights["a"], weights["sides"]
        narrowing = right.by_sign_of(centred)[0] + left.by_sign_of(centred)[1]
        return super().minus_log_density({**weights, "narrowing": narrowing}, centred)

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return super().explain_bounds(bound) | {
            "skew": message("the innovations have almost only one tail")
        }


# The GED's slope counts as 0 within _AT_PEAK of z = 0, and its curvature is averaged over _PEAK.
_AT_PEAK, _PEAK = 1e-7, 0.1


@dataclass(frozen=True)
class GeneralisedError(Shaped):
    """Nelson (1991): f(z) = c exp(-|z / scale|^shape), which is Laplace at 1 and normal at 2."""

    name = "ged"
    kinked = True

    @property
    def start(self) -> Blocks:
        return {"shape": 1 / 1.5}

    def weights(self, theta: Blocks) -> Blocks:
        [inverse] = theta["shape"]
        shape, gamma = 1.0 / inverse, log_gamma(inverse)
        log_scale = 0.5 * (gamma - log_gamma(3.0 * inverse))
        log_c = (0.5 * shape).log() - log_scale - gamma
        at_peak = shape * (shape * (-log_scale + math.log(_PEAK))).exp() * _PEAK**-2
        return {"shape": shape, "log_scale": log_scale, "log_c": log_c, "at_peak": at_peak.value}

    def minus_log_density(self, weights: Blocks, z: Jet) -> Jet:
        size = absolute(z.value)
        inverse = if_less(size, _AT_PEAK, 0.0, 1.0 / z.value)
        logarithm = z.through(log(if_less(size, 1e-27, 1e-27, size)), inverse, -inverse * inverse)
        exponent: Jet = (logarithm - weights["log_scale"]) * weights["shape"]
        return exponent.exp() - Jet.of(weights["log_c"])

    def curvature(self, weights: Blocks, z: Number, exact: Number) -> Number:
        """Near 0, the mean curvature over the peak.

        Below a shape of 2 the exact one is infinite at 0, and at 1 it lies there entirely. The
        Hessian would then be decided by whichever residual happens to be smallest.
        """
        return if_less(absolute(z), _PEAK, weights["at_peak"], exact)

    def reported(self, theta: Blocks, scale: float) -> Blocks:
        return {"shape": 1 / theta["shape"]}

    def rough(self, theta: Blocks) -> str | None:
        cusps = message("the likelihood has a cusp at every return when shape is below 1")
        return cusps if theta["shape"][0] > 1 else None

    def warnings(self, theta: Blocks, n: int) -> list[str]:
        if not self.rough(theta):
            return []
        return [
            message(
                f"shape is {1 / theta['shape'][0]:.3f}. Below 1 the density has a sharp peak, so"
                " returns of exactly zero can pull the mean to 0 and inflate the likelihood. The t"
                " likelihood is less sensitive to them."
            )
        ]

    def explain_bounds(self, bound: Blocks) -> dict[str, str]:
        return {
            "shape": message(
                "a shape of 0.4 points to many zero returns or a huge outlier, and one of 10"
                " to bounded innovations"
            )
        }


LIKELIHOODS: dict[str, type[Likelihood]] = {
    kind.name: kind for kind in (Gaussian, Student, SkewedStudent, GeneralisedError)
}
