"""Processes to simulate: the models, and departures from them that the tests should find."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Floats
from ..distributions.samplers import sampler
from ..errors import InputError
from ..options import Options, Seed
from ..sample import Dates
from . import recursion
from .equations import Equations, Lags, Listed, with_lags_listed

_FIRST_MONDAY = np.datetime64("2000-01-03")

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
    innovations: Annotated[tuple[str, ...], Listed] = Field(default=("normal",), min_length=1)
    innovation_mean: float = 0.0
    innovation_sd: float = Field(default=1.0, gt=0)
    burn: int = Field(default=500, ge=0, le=10_000_000)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Like `parse`, but a lag may also be named as a fit reports it, such as `alpha2`."""
        if "omega" not in values:
            raise InputError("A process needs omega, the intercept of its variance equation.")
        return cls.parse(with_lags_listed(values, {}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for distribution in self.innovations:
            sampler(distribution)
        if len({regime.power for regime in self._regimes()}) > 1:
            raise InputError("delta cannot change: both regimes share one recursion.")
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

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        ends = self.burn + n * np.arange(1, len(self.innovations) + 1) // len(self.innovations)
        stretches = zip(self.innovations, np.diff(ends, prepend=0), strict=True)
        eta = np.concatenate([sampler(name)(rng, int(size)) for name, size in stretches])
        days = recursion.Days(
            innovation=self.innovation_mean + self.innovation_sd * eta,
            regime=self._regime_of_each_day(n, rng),
            mean=np.zeros(len(eta)),
            omega=np.zeros(len(eta)),
            factor=np.r_[np.ones(self.burn), self._calendar_factors(n)],
        )
        rows = zip(*(regime.rows() for regime in self._regimes()), strict=True)
        coefficients = recursion.Coefficients(*map(_stacked, rows))
        y = recursion.returns(days, coefficients, self.power, self.component)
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
        return np.r_[0, np.cumsum(np.random.default_rng(0).geometric(1 - self.holidays, n - 1))]

    def _calendar_factors(self, n: int) -> Floats:
        days = self._open_days(n)
        reopened = np.diff(days, prepend=-1) > 1
        return np.asarray(np.take(self.weekday, days % 5) * self.after_holiday**reopened)


def _stacked(rows: Sequence[Floats]) -> Floats:
    """Regimes may differ in their number of lags."""
    table = np.zeros((len(rows), max(map(len, rows))))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


class _Request(Options):
    n: SampleSize
    seed: Seed


def simulate(
    n: int,
    *,
    model: str = "garch",
    innovations: str | Sequence[str] = "normal",
    seed: int = 0,
    **params: Any,
) -> Floats:
    """Simulate `n` returns, after `burn` (default 500) that are discarded.

    >>> simulate(1000, omega=0.05, alpha=0.1, beta=0.85, innovations="t(6)")
    >>> simulate(1000, model="gjr", **core.fit(returns, model="gjr").params)

    `params` are those that a fit reports: mu, ar1, omega, alpha1, gamma1, beta1, delta and so on.
    `alpha=[0.05, 0.1]` gives several lags at once. `premium` needs `in_mean`, "vol" or "var"; a
    number as `in_mean` is the premium on sigma_t. These lead outside the models:

    - `bilinear` adds its multiple of y_{t-1} e_{t-1} to the mean.
    - `omega_down` and `beta_down` add to omega and beta1 after a negative shock.
    - `lagged_return` adds its multiple of y_{t-1}^2 to the variance (of |y_{t-1}|^delta to
      sigma^delta).

    `change` holds the coefficients of a second regime, such as {"omega": 0.2}. It begins after the
    share `break_at` of the sample (default 0.5). With `switch`, the regimes take turns instead:
    each day, the other one begins with that probability.

    The first return falls on a Monday. `weekday` holds five factors, from Monday to Friday, on the
    variance of the observed shock; the variance equation does not see them. `holidays` is the
    share of weekdays without a return, and `after_holiday` the factor on the next day.

    `innovations` has mean 0 and variance 1, unless `innovation_mean` or `innovation_sd` says
    otherwise: "normal", "laplace", "t(df)", "ged(power)", "chi2(df)", "skewnormal(skewness)",
    "skewt(df, skew)" or "azzalini_t(df, skewness)". Several distributions hold in turn, over
    equal stretches of the sample.
    """
    request = _Request.parse({"n": n, "seed": seed})
    process = Dgp.of({"model": model, "innovations": innovations, **params})
    return process.sample(request.n, np.random.default_rng(request.seed))
