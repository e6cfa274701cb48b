"""Where a forecast starts from: each model's state after the last return."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..kernels import lanes
from ..series.sample import Sample
from .blend import Blend
from .innovations import Innovations
from .options import Risk

# In standard deviations. See `Member.largest_shock`.
_LARGEST_SHOCK = 5.0


@dataclass(frozen=True, eq=False)
class Member:
    """A fit, the returns that it forecasts from, and the future regressors. All standardised."""

    fit: Estimate
    observed: Sample
    regressors: Floats

    @cached_property
    def extended(self) -> Sample:
        """The observed sample and then the future, whose returns are 0 (lanes)."""
        y, x = self.observed.y, self.observed.regressors
        future = np.zeros(len(self.regressors))
        return Sample(np.r_[y, future], np.vstack([x, self.regressors])).spread()

    @cached_property
    def ahead(self) -> Sample:
        """The future, after the returns that it is conditioned on (lanes)."""
        return self.extended[len(self.observed) - self.fit.model.conditioned :]

    @cached_property
    def theta(self) -> Floats:
        return lanes.spread(self.fit.theta)

    @cached_property
    def state(self) -> Floats:
        model = self.fit.model
        start = model.presample(self.fit.sample.spread(), self.theta)
        return model.filter(self.extended[: len(self.observed)], self.theta, start).state

    @cached_property
    def first(self) -> tuple[float, float]:
        """The mean and variance of the next return."""
        model = self.fit.model
        mean, variance = model.predict(self.ahead[: model.conditioned + 1], self.theta, self.state)
        return float(mean[0, 0]), float(variance[0, 0])

    @cached_property
    def largest_shock(self) -> float:
        """The most that one innovation counts for in later variances.

        Under heavy tails an exponential variance has no finite mean. So it reacts to none larger
        than the largest residual, which is as far as its reaction was estimated.
        """
        largest = max(float(np.abs(self.fit.residuals).max()), _LARGEST_SHOCK)
        return largest if self.fit.model.variance.exponential else np.inf


@dataclass(frozen=True, eq=False)
class Origin:
    """The members of a `Blend`, or one model, on the eve of the first step."""

    members: tuple[Member, ...]
    risk: Risk

    @classmethod
    def of(cls, fits: Sequence[Estimate], regressors: Sequence[Floats], risk: Risk) -> Self:
        """After the returns that were fitted."""
        pairs = zip(fits, regressors, strict=True)
        return cls(tuple(Member(fit, fit.sample, x) for fit, x in pairs), risk)

    @classmethod
    def after(cls, blend: Blend, returns: Floats, horizon: int, risk: Risk) -> Self:
        """After `returns` that begin as the fitted ones do. The models have no regressors."""
        none = np.zeros((horizon, 0))
        members = (Member(fit, Sample.of(returns / fit.scale), none) for fit in blend.fits)
        return cls(tuple(members), risk)

    @property
    def horizon(self) -> int:
        return len(self.members[0].regressors)

    @cached_property
    def blend(self) -> Blend:
        return Blend(tuple(member.fit for member in self.members))

    @cached_property
    def innovations(self) -> Innovations:
        return self.blend.innovations(self.risk.forecast_dist)

    @cached_property
    def first(self) -> tuple[float, float]:
        """The mean and variance of the next return, in the units of the returns."""
        each = [np.multiply(m.first, [m.fit.scale, m.fit.scale**2]) for m in self.members]
        mean, variance = np.mean(each, axis=0).tolist()
        return mean, variance

    def first_risk(self) -> tuple[Floats, Floats]:
        """The VaR and ES of the next return, by tail."""
        mean, variance = self.first
        quantile, shortfall = self.innovations.tail(np.array(self.risk.tail))
        return -(mean + variance**0.5 * quantile), -(mean + variance**0.5 * shortfall)
