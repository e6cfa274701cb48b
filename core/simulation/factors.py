"""Factors on the variance of a simulated process's shocks, which its equation does not see."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Floats
from ..errors import InputError
from ..models.regressors import term_values
from ..options import Options
from ..series.sample import Dates

_FIRST_MONDAY = np.datetime64("2000-01-03")

_Factor = Annotated[float, Field(gt=0)]
_Share = Annotated[float, Field(ge=0, le=1)]
Table = BeforeValidator(lambda given: sorted(given.items()) if isinstance(given, dict) else given)


class Factors(Options):
    """`simulate` documents the fields."""

    weekday: tuple[_Factor, ...] = Field(default=(1.0,) * 5, min_length=5, max_length=5)
    holidays: float = Field(default=0.0, ge=0, le=0.5)
    after_holiday: _Factor = 1.0
    monthly: Annotated[tuple[tuple[str, _Factor], ...], Table] = ()
    event: _Factor = 1.0
    every: int = Field(default=63, ge=2, le=100_000)
    jitter: int = Field(default=0, ge=0, le=100_000)
    level: tuple[_Factor, ...] = Field(default=(1.0, 1.0), min_length=2, max_length=1000)
    spells: tuple[tuple[_Share, _Share, _Factor], ...] = ()
    noise: float = Field(default=0.0, ge=0, le=5)
    noise_ar: float = Field(default=0.95, gt=-1, lt=1)

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        if self.after_holiday != 1 and not self.holidays:
            raise InputError("after_holiday needs holidays, the share of weekdays that are closed.")
        if any(start >= end for start, end, _ in self.spells):
            raise InputError("A spell must end after it starts, as in spells=[[0.2, 0.3, 3]].")
        for day, _ in self.monthly:
            term_values(f"monthly:{day}", 1, self.dates(1), {})
        return self

    def dates(self, n: int) -> Dates:
        """The days of its returns. They are the same in every replication."""
        return np.busday_offset(_FIRST_MONDAY, self._open_days(n))

    def factors(self, n: int, rng: np.random.Generator) -> Floats:
        days = self._open_days(n)
        reopened = np.diff(days, prepend=-1) > 1
        found: Floats = np.take(self.weekday, days % 5) * self.after_holiday**reopened
        for day, factor in self.monthly:
            found *= factor ** term_values(f"monthly:{day}", n, self.dates(n), {})
        for start, end, factor in self.spells:
            found[round(start * n) : round(end * n)] *= factor
        if self.event != 1:
            due = np.arange(rng.integers(self.every), n, self.every)
            due += rng.integers(-self.jitter, self.jitter + 1, len(due))
            found[due[(due >= 0) & (due < n)]] *= self.event
        return found * np.exp(self._log_level(n) + self._log_noise(n, rng))

    def _open_days(self, n: int) -> NDArray[np.int64]:
        """Counted in weekdays from the first Monday."""
        if not self.holidays:
            return np.arange(n)
        gaps = np.random.default_rng(0).geometric(1 - self.holidays, n - 1)
        return np.cumsum(np.r_[0, gaps], dtype=np.int64)

    def _log_level(self, n: int) -> Floats:
        """From each value to the next along half a cosine wave."""
        place = np.linspace(0, len(self.level) - 1, n)
        eased = np.floor(place) + np.sin(np.pi / 2 * (place % 1)) ** 2
        return np.asarray(np.interp(eased, np.arange(len(self.level)), np.log(self.level)))

    def _log_noise(self, n: int, rng: np.random.Generator) -> Floats | float:
        """A stationary Gaussian AR(1), whose exponential has a mean of 1."""
        if not self.noise:
            return 0.0
        from scipy.signal import lfilter  # Slow to import.

        shocks = self.noise * rng.standard_normal(n)
        shocks[1:] *= np.sqrt(1 - self.noise_ar**2)
        return np.asarray(lfilter([1.0], [1.0, -self.noise_ar], shocks) - self.noise**2 / 2)
