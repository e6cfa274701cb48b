"""Processes to simulate: the models, and departures from them that the tests should find."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Floats
from ..distributions.samplers import sampler
from ..errors import InputError, unknown
from ..series.sample import Dates
from . import recursion
from .equations import Equations, Lags, Listed, structure_of, with_lags_listed
from .regressors import Effects

_FIRST_MONDAY = np.datetime64("2000-01-03")
_SHAPES = {"normal": (), "t": ("df",), "skewt": ("df", "skew"), "ged": ("shape",)}
_FIGARCH_BURN = 5000  # It starts from shocks of 0, and remembers 1,000 of them.

SampleSize = Annotated[int, Field(ge=1, le=100_000_000)]
_Factor = Annotated[float, Field(gt=0)]
_Table = BeforeValidator(lambda given: sorted(given.items()) if isinstance(given, dict) else given)


class Dgp(Equations):
    """A data-generating process. `simulate` documents the fields."""

    change: Annotated[tuple[tuple[str, float | Lags], ...], _Table] = ()
    break_at: float = Field(default=0.5, gt=0, lt=1)
    switch: float = Field(default=0.0, ge=0, le=1)
    weekday: tuple[_Factor, ...] = Field(default=(1.0,) * 5, min_length=5, max_length=5)
    holidays: float = Field(default=0.0, ge=0, le=0.5)
    after_holiday: _Factor = 1.0
    x_in_mean: float = 0.0
    x_in_variance: float = Field(default=0.0, ge=0)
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
        if self.after_holiday != 1 and not self.holidays:
            raise InputError("after_holiday needs holidays, the share of weekdays that are closed.")
        return self

    def describe(self) -> str:
        def show(value: Any) -> str:
            if isinstance(value, tuple):
                return " ".join(map(show, value))
            return value if isinstance(value, str) else f"{value:g}"

        values = self.model_dump(exclude_defaults=True, exclude={"model"})
        return ", ".join([self.model, *map(show, values.items())])

    def dates(self, n: int) -> Dates:
        """The days of its returns. They are the same in every replication."""
        return np.busday_offset(_FIRST_MONDAY, self._open_days(n))

    def columns(self, n: int) -> dict[str, Floats]:
        """The regressor x, if it has an effect. It too is the same in every replication."""
        if not (self.x_in_mean or self.x_in_variance):
            return {}
        log_x = Dgp(omega=0.09, ar=(0.9,)).sample(n, np.random.default_rng(0))
        return {"x": np.exp(log_x)}

    def sample(self, n: int, rng: np.random.Generator, added: Effects | None = None) -> Floats:
        """During the burn-in, regressors have their mean effect."""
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
        days = recursion.Days(
            innovation=self.innovation_mean + self.innovation_sd * eta,
            regime=self._regime_of_each_day(n, rng),
            mean=mean,
            omega=omega,
            factor=np.r_[np.ones(self.burn), self._calendar_factors(n)] * np.exp(log_factor),
        )
        y = recursion.returns(structure, [regime.blocks(structure) for regime in regimes], days)
        if not (np.abs(y) < 1e60).all():
            raise InputError("The process explodes. Lower its ar, alpha or beta coefficients.")
        return y[self.burn :]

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

    def _open_days(self, n: int) -> NDArray[np.int64]:
        """Counted in weekdays from the first Monday."""
        if not self.holidays:
            return np.arange(n)
        gaps = np.random.default_rng(0).geometric(1 - self.holidays, n - 1)
        return np.cumsum(np.r_[0, gaps], dtype=np.int64)

    def _calendar_factors(self, n: int) -> Floats:
        days = self._open_days(n)
        reopened = np.diff(days, prepend=-1) > 1
        return np.asarray(np.take(self.weekday, days % 5) * self.after_holiday**reopened)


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
