"""Processes to simulate: the models, and departures from them that the tests should find."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ..arrays import Floats
from ..distributions.samplers import sampler
from ..errors import InputError, unknown
from . import recursion
from .equations import Equations, Lags, Listed, structure_of, with_lags_listed
from .factors import Factors, Table
from .regressors import Effects

_SHAPES = {"normal": (), "t": ("df",), "skewt": ("df", "skew"), "ged": ("shape",)}
_FIGARCH_BURN = 5000  # It starts from shocks of 0, and remembers 1,000 of them.
_OWN_SHARE = 1 / 3  # Of a measure, that which is the day's own squared shock.

SampleSize = Annotated[int, Field(ge=1, le=100_000_000)]


class Dgp(Factors, Equations):
    """A data-generating process. `simulate` documents the fields."""

    change: Annotated[tuple[tuple[str, float | Lags], ...], Table] = ()
    break_at: float = Field(default=0.5, gt=0, lt=1)
    switch: float = Field(default=0.0, ge=0, le=1)
    x_in_mean: float = 0.0
    x_in_variance: float = Field(default=0.0, ge=0)
    measure: float = Field(default=0.0, ge=0)
    measure_noise: float = Field(default=0.5, ge=0, le=5)
    damping: float | None = Field(default=None, gt=0)
    innovations: Annotated[tuple[str, ...], Listed] = Field(default=("normal",), min_length=1)
    innovation_mean: float = 0.0
    innovation_sd: float = Field(default=1.0, gt=0)
    burn: int = Field(default=500, ge=0, le=10_000_000)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Like `parse`, but also with the names that a fit reports, such as `alpha2` and `df`."""
        if values.get("model") == "ewma":
            raise InputError(
                "ewma cannot be simulated: without an intercept its variance collapses to 0."
                " Simulate igarch, with alpha = 1 - beta and a small omega."
            )
        if "omega" not in values:
            raise InputError("A process needs omega, the intercept of its variance equation.")
        defaults = {"burn": _FIGARCH_BURN} if values.get("model") == "figarch" else {}
        return cls.parse(with_lags_listed(_with_innovations(values), defaults))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for distribution in self.innovations:
            sampler(distribution)
        if len({(regime.model, regime.delta) for regime in self._regimes()}) > 1:
            raise InputError(
                "Neither the model nor delta can change: both regimes share one recursion."
            )
        timing = {"break_at", "switch"} & set(self.model_dump(exclude_defaults=True))
        if len(timing) > 1:
            raise InputError("Give break_at for one break or switch for many, not both.")
        if timing and not self.change:
            raise InputError(f"{timing.pop()} needs change, the coefficients of the second regime.")
        if self.measure and not structure_of(self._regimes()).power:
            raise InputError(f"{self.model} cannot be simulated with a measure. Choose garch.")
        return self

    def describe(self) -> str:
        def show(value: Any) -> str:
            if isinstance(value, tuple):
                return " ".join(map(show, value))
            return value if isinstance(value, str) else f"{value:g}"

        values = self.model_dump(exclude_defaults=True, exclude={"model"})
        return ", ".join([self.model, *map(show, values.items())])

    def columns(self, n: int) -> dict[str, Floats]:
        """The regressor x, if it has an effect. It too is the same in every replication."""
        if not (self.x_in_mean or self.x_in_variance):
            return {}
        log_x = Dgp(omega=0.09, ar=(0.9,)).sample(n, np.random.default_rng(0))
        return {"x": np.exp(log_x)}

    def sample(self, n: int, rng: np.random.Generator, added: Effects | None = None) -> Floats:
        return self.observed(n, rng, added)[0]

    def observed(
        self, n: int, rng: np.random.Generator, added: Effects | None = None
    ) -> tuple[Floats, dict[str, Floats]]:
        """The returns and the columns. During the burn-in, regressors have their mean effect."""
        own = np.outer([self.x_in_mean, self.x_in_variance, 0], self.columns(n).get("x", 0.0))
        mean, omega, log_factor = (
            np.r_[np.full(self.burn, x.mean()), x] for x in own + (added or Effects.none(n))
        )
        structure = structure_of(regimes := self._regimes())
        if not structure.variance.exponential and omega.min() <= -self.omega:
            raise InputError(
                "The regressors take omega to 0 or below, so the variance could turn negative."
            )
        ends = self.burn + n * np.arange(1, len(self.innovations) + 1) // len(self.innovations)
        stretches = zip(self.innovations, np.diff(ends, prepend=0), strict=True)
        eta = np.concatenate([sampler(name)(rng, int(size)) for name, size in stretches])
        eta = self.innovation_mean + self.innovation_sd * eta
        measured = self._measure_over_variance(eta, rng)
        days = recursion.Days(
            innovation=eta,
            fed=eta / np.sqrt(1 + eta**2 / self.damping) if self.damping else eta,
            regime=self._regime_of_each_day(n, rng),
            mean=mean,
            omega=omega,
            factor=np.r_[np.ones(self.burn), self.factors(n, rng)] * np.exp(log_factor),
            beta=self.measure * np.r_[1.0, measured[:-1]] ** ((structure.power or 2) / 2),
        )
        y, h = recursion.returns(structure, [regime.blocks(structure) for regime in regimes], days)
        if not (np.abs(y) < 1e60).all():
            raise InputError("The process explodes. Lower its ar, alpha or beta coefficients.")
        measure = {"measure:x": (h * measured)[self.burn :]} if self.measure else {}
        return y[self.burn :], self.columns(n) | measure

    def _measure_over_variance(self, eta: Floats, rng: np.random.Generator) -> Floats:
        if not self.measure:
            return np.zeros(len(eta))
        noise = rng.lognormal(-(self.measure_noise**2) / 2, self.measure_noise, len(eta))
        return (1 + _OWN_SHARE * (eta**2 - 1)) * noise

    def _regimes(self) -> list[Equations]:
        if not self.change:
            return [self]
        first = self.model_dump(include=set(Equations.model_fields))
        try:
            return [self, Equations.parse(with_lags_listed(dict(self.change), first))]
        except InputError as error:
            raise InputError(f"In change: {error}") from None

    def _regime_of_each_day(self, n: int, rng: np.random.Generator) -> NDArray[np.int64]:
        if self.switch:
            switches = rng.random(self.burn + n) < self.switch
            return np.asarray((rng.integers(2) + np.cumsum(switches)) % 2, np.int64)
        second = np.arange(-self.burn, n) >= round(self.break_at * n)
        return np.asarray(second & bool(self.change), np.int64)


def _with_innovations(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a likelihood and its parameters into `innovations`. They alone can name it."""
    rest = dict(values)
    given = {name: rest.pop(name) for name in ("df", "skew", "shape") if name in rest}
    implied = (
        "ged" if "shape" in given else "skewt" if "skew" in given else "t" if given else "normal"
    )
    if (dist := str(rest.pop("dist", implied))) not in _SHAPES:
        raise unknown("dist", dist, _SHAPES)
    if tuple(given) != _SHAPES[dist]:
        wanted = " and ".join(_SHAPES[dist]) or "no parameter"
        raise InputError(f"Of df, skew and shape, the distribution {dist} takes {wanted}.")
    if not given:
        return rest
    if rest.get("innovations", "normal") != "normal":
        raise InputError(f"Give innovations or {' and '.join(given)}, not both.")
    return rest | {"innovations": f"{dist}({', '.join(map(str, given.values()))})"}
