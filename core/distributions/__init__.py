"""Distributions of the innovations, each with mean 0 and variance 1.

>>> StudentT(5).sample(np.random.default_rng(0), 1000)
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammaincc, log_ndtr, ndtr, owens_t, poch, stdtr

from ..arrays import Floats

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Distribution(ABC):
    """Its fields, if it has any, are its shape."""

    label: ClassVar[str]

    @property
    def joint(self) -> float:
        """The one point at which the density may have a kink or a cliff."""
        return 0.0

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self.logpdf(x))

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats: ...


@dataclass(frozen=True)
class Normal(Distribution):
    label = "normal"

    def logpdf(self, x: Floats) -> Floats:
        return -0.5 * x * x - _LOG_ROOT_2PI

    def cdf(self, x: Floats) -> Floats:
        return ndtr(x)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_normal(size)


@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t with `df` > 2 degrees of freedom."""

    label = "Student t"
    df: float

    @property
    def peak(self) -> float:
        """The density at 0. A difference of log-gammas would lose digits at a large `df`."""
        return float(poch(self.df / 2, 0.5)) / math.sqrt(math.pi * (self.df - 2))

    def logpdf(self, x: Floats) -> Floats:
        return math.log(self.peak) - (self.df + 1) / 2 * np.log1p(x * x / (self.df - 2))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(stdtr(self.df, x * math.sqrt(self.df / (self.df - 2))), np.float64)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_t(self.df, size) * math.sqrt((self.df - 2) / self.df)


@dataclass(frozen=True)
class Laplace(Distribution):
    label = "Laplace"

    def logpdf(self, x: Floats) -> Floats:
        return -math.sqrt(2) * np.abs(x) - 0.5 * math.log(2)

    def cdf(self, x: Floats) -> Floats:
        tail = 0.5 * np.exp(-math.sqrt(2) * np.abs(x))
        return np.where(x < 0, tail, 1 - tail)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.laplace(0, math.sqrt(0.5), size)


@dataclass(frozen=True)
class Ged(Distribution):
    """The generalised error distribution, exp(-|x / scale|^power): Laplace at 1, normal at 2."""

    label = "GED"
    power: float

    @property
    def _scale(self) -> float:
        return math.exp((math.lgamma(1 / self.power) - math.lgamma(3 / self.power)) / 2)

    def logpdf(self, x: Floats) -> Floats:
        constant = math.log(2 * self._scale) + math.lgamma(1 + 1 / self.power)
        return -(np.abs(x / self._scale) ** self.power) - constant

    def cdf(self, x: Floats) -> Floats:
        tail = 0.5 * gammaincc(1 / self.power, np.abs(x / self._scale) ** self.power)
        return np.where(x < 0, tail, 1 - tail)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        radius = rng.standard_gamma(1 + 1 / self.power, size) ** (1 / self.power)
        return self._scale * radius * rng.uniform(-1, 1, size)


@dataclass(frozen=True)
class SkewNormal(Distribution):
    """Azzalini's (1985) distribution in its centred parameters: |`skewness`| < 0.9953."""

    label = "skew-normal"
    skewness: float

    @property
    def direct(self) -> tuple[float, float, float]:
        """Location, scale and slant: the density is 2 phi(z) Phi(slant z) / scale."""
        offset = math.cbrt(2 * self.skewness / (4 - math.pi))
        scale = math.hypot(1, offset)
        delta = math.sqrt(math.pi / 2) * offset / scale
        return -offset, scale, delta / math.sqrt(1 - delta**2)

    @property
    def joint(self) -> float:
        return self.direct[0]

    def logpdf(self, x: Floats) -> Floats:
        location, scale, slant = self.direct
        z = (x - location) / scale
        return log_ndtr(slant * z) - 0.5 * z * z + (math.log(2 / scale) - _LOG_ROOT_2PI)

    def cdf(self, x: Floats) -> Floats:
        location, scale, slant = self.direct
        z = (x - location) / scale
        return np.clip(ndtr(z) - 2 * owens_t(z, slant), 0, 1)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        location, scale, slant = self.direct
        folded, plain = np.abs(rng.standard_normal(size)), rng.standard_normal(size)
        return location + scale * (slant * folded + plain) / math.hypot(1, slant)


@dataclass(frozen=True)
class SkewT(Distribution):
    """Hansen's (1994) skew-t: a t whose halves are stretched by 1 - `skew` and 1 + `skew`."""

    label = "skew-t"
    df: float
    skew: float

    @property
    def _moments(self) -> tuple[float, float]:
        """The mean and standard deviation of the stretched t: Hansen's a and b."""
        a = 4 * self.skew * StudentT(self.df).peak * (self.df - 2) / (self.df - 1)
        return a, math.sqrt(1 + 3 * self.skew**2 - a**2)

    @property
    def joint(self) -> float:
        a, b = self._moments
        return -a / b

    def _unstretched(self, x: Floats) -> Floats:
        a, b = self._moments
        z = b * x + a
        return z / (1 + self.skew * np.sign(z))

    def logpdf(self, x: Floats) -> Floats:
        return math.log(self._moments[1]) + StudentT(self.df).logpdf(self._unstretched(x))

    def cdf(self, x: Floats) -> Floats:
        z = self._unstretched(x)
        tail = StudentT(self.df).cdf(-np.abs(z))
        return np.where(z < 0, (1 - self.skew) * tail, 1 - (1 + self.skew) * tail)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        a, b = self._moments
        radius = np.abs(StudentT(self.df).sample(rng, size))
        side = np.where(rng.random(size) < (1 - self.skew) / 2, -1.0, 1.0)
        return (radius * (side + self.skew) - a) / b
