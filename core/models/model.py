"""What the estimator and the test families know of a model.

Where a method says "lanes", samples and arrays have a last axis of length `LANES`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..digests import root_of
from ..errors import InputError, message
from ..kernels import lanes
from ..kernels.newton import Region
from ..kernels.objective import Objective
from ..presentation.formatting import listing
from ..series.sample import Sample
from . import recursions
from .likelihoods import Gaussian
from .parts import Blocks, Bounds, Part, Regressor, numbered
from .specification import Specification
from .terms import column_of, grouped, is_lagged, kind_of
from .variance.base import Guess
from .variance_regressors import VarianceRegressors

NOTHING = np.zeros(0)
"""Stands for an array that a kernel is not given."""

_STEP = 1e-6


class Derivatives(NamedTuple):
    mean: Floats
    """dm_t/dtheta, one row per residual."""
    variance: Floats
    """dh_t/dtheta."""
    hessian: Floats
    """Of the loss."""


class Filtered(NamedTuple):
    """All are lanes."""

    shocks: Floats
    variance: Floats
    state: Floats
    """After the last observation. With the last `conditioned` returns, it continues the series."""


class Model(Specification):
    @property
    def name(self) -> str:
        return self.variance.name

    @property
    def label(self) -> str:
        features = [f"{self.mean.label} mean"]
        if self.mean.in_mean:
            features.append(
                message(f"a premium on {'sigma' if self.mean.in_mean == 'vol' else 'h'}")
            )
        for place, part in (("mean", self.mean), ("variance", self.variance_x)):
            if names := [x.name for x in part.regressors]:
                features.append(f"{' + '.join(grouped(names))} in the {place}")
        if self != self.gaussian:
            features.append(f"a {self.distribution.name} likelihood")
        return f"{self.variance.label} with {listing(features)}"

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments with which `build_model` makes this model, before `attach` completes it."""
        further = {
            "dist": self != self.gaussian and self.distribution.name,
            "ma": self.mean.ma,
            "in_mean": self.mean.in_mean,
            "mean_x": [x.name for x in self.mean.regressors],
            "variance_x": [x.name for x in self.variance_x.regressors],
        }
        given = {option: value for option, value in further.items() if value}
        return {"name": self.name, "mean": self.mean.name, **self.variance.settings, **given}

    @cached_property
    def gaussian(self) -> "Model":
        """The same equations under the Gaussian quasi-likelihood, on which they are tested."""
        if isinstance(self.distribution, Gaussian):
            return self
        return replace(self, distribution=Gaussian())

    @property
    def measure(self) -> Regressor | None:
        """The measure of each day's variance, if it has one."""
        return next((x for x in self.variance_x.added if kind_of(x.name) == "measure"), None)

    @property
    def units(self) -> dict[str, float]:
        """What each of its `regressors` is divided by in a sample."""
        return {x.name: x.unit for part in self.parts for x in part.regressors}

    def with_regressors(
        self, mean: Sequence[str], variance: Sequence[str], units: Mapping[str, float]
    ) -> Self:
        added = [name for name in variance if column_of(name)]
        factors = [name for name in variance if name not in added]
        order = list(dict.fromkeys([*mean, *added, *factors]))

        def placed(names: Sequence[str]) -> tuple[Regressor, ...]:
            return tuple(Regressor(x, order.index(x), units.get(x, 1.0)) for x in names)

        if added and not self.variance.blocks.get("omega"):
            raise InputError(f"{self.name} has no omega to add {added[0]} to. Try igarch.")
        signed = bool(added) and self.variance.bounds.get("omega", Bounds()).lower < 0
        lagged = any(map(is_lagged, order))
        return replace(
            self,
            mean=replace(self.mean, x=placed(mean), skips_first=lagged),
            variance_x=VarianceRegressors(placed(added), placed(factors), signed),
        )

    @property
    def code(self) -> list[str]:
        """The roots of the code of its parts, which no import leads to."""
        return [root_of(type(part)) for part in self.parts]

    @property
    def arch(self) -> int:
        return self.variance.arch

    @property
    def garch(self) -> int:
        return self.variance.garch

    def with_lags(self, arch: int, garch: int) -> Self:
        return replace(self, variance=replace(self.variance, arch=arch, garch=garch))

    @property
    def kinks(self) -> int:
        """The number of leading coefficients in which the likelihood can be non-differentiable."""
        return self.mean.size if self.variance.kinked or self.distribution.kinked else 0

    @cached_property
    def region(self) -> Region:
        """The admissible theta."""
        bounds = {name: limits for part in self.parts for name, limits in part.bounds.items()}
        region = Region(*np.empty((2, self.size)), *np.zeros((2, self.size), bool))
        for name, place in self.blocks.items():
            for whole, limit in zip(region[:3], bounds.get(name, Bounds()), strict=True):
                whole[place] = limit
        return region

    def start(self, guess: Guess) -> Floats:
        """A starting theta, with the mean at 0."""
        blocks = {**self.variance.start(guess), **self.distribution.start}
        return self._with_blocks(np.zeros(self.size), blocks)

    def ridge_points(self, theta: Floats) -> list[Floats]:
        changes = self.variance.ridge_points(self.split(theta))
        return [self._with_blocks(theta, blocks) for blocks in changes]

    def reported(self, theta: NDArray[Any], scale: float) -> NDArray[Any]:
        """The parameters for returns `scale * y`."""
        blocks = self.split(theta)
        values = self._with_blocks(theta, *(part.reported(blocks, scale) for part in self.parts))
        if added := self.variance_x.added:
            # They are in the units of omega, whose reported value is linear in its entry of theta.
            low, high = (
                {**at, **self.variance.reported(at, scale)}["omega"]
                for at in ({**blocks, "omega": np.full(1, omega)} for omega in (0.0, 1.0))
            )
            values[self.block("added")] *= (high - low) / [x.unit for x in added]
        return values

    def names_on_bound(self, bound: NDArray[np.bool_]) -> list[str]:
        """The reported parameters that are on a bound when these entries of theta are."""
        blocks = self.split(bound)
        bound = self._with_blocks(bound, *(part.reported_on_bound(blocks) for part in self.parts))
        return [name for name, is_bound in zip(self.names, bound, strict=True) if is_bound]

    def explain_bounds(self, bound: NDArray[np.bool_]) -> dict[str, str]:
        blocks = self.split(bound)
        return {k: v for part in self.parts for k, v in part.explain_bounds(blocks).items()}

    def unidentified(self, theta: Floats) -> dict[str, str]:
        blocks = self.split(theta)
        reasons = {k: v for part in self.parts for k, v in part.unidentified(blocks).items()}
        regressors = blocks["added"].any() or blocks["factors"].any()
        if self.mean.in_mean and not (self.variance.reacts(blocks) or regressors):
            names = ["mu"] * self.mean.constant + ["premium"]
            reasons |= dict.fromkeys(names, message("not identified when the variance never moves"))
        return reasons

    def warnings(self, theta: Floats, n: int) -> list[str]:
        return [text for part in self.parts for text in part.warnings(self.split(theta), n)]

    def invertible(self, theta: Floats) -> bool:
        return all(part.invertible(self.split(theta)) for part in self.may_not_invert)

    @cached_property
    def may_not_invert(self) -> list[Part]:
        """Refits ask after every descent, and splitting theta is a tenth of their time."""
        return [part for part in self.parts if type(part).invertible is not Part.invertible]

    def power(self, theta: Floats) -> float | None:
        return self.variance.power(self.split(theta))

    def persistence(self, theta: Floats, residuals: Floats) -> float:
        return self.variance.persistence(self.split(theta), residuals)

    def news_impact(self, theta: Floats, shocks: Floats, variance: float) -> Floats:
        return self.variance.news_impact(self.split(theta), shocks, variance)

    def lag_positions(self, name: str) -> list[int]:
        """Where theta holds a lag such as "beta1" or "alpha2". An alpha has one per shock term."""
        if match := re.fullmatch(r"(alpha|beta)([1-9][0-9]*)", name):
            block, lags = ("shocks", self.arch) if match[1] == "alpha" else ("beta", self.garch)
            if int(match[2]) <= lags:
                return list(range(self.size)[self.block(block)][int(match[2]) - 1 :: lags])
        raise ValueError(f"{self.label} has no lag called {name}.")

    def lag_names(self, chosen: NDArray[np.bool_]) -> list[str]:
        """The lags at these entries of theta. An asymmetric alpha has a weight for each sign."""
        names, lags = [], numbered("alpha", self.arch) + numbered("beta", self.garch)
        for name in lags if self.variance.free_lags else []:
            if (sides := chosen[self.lag_positions(name)]).any():
                side = "" if sides.all() else f" after {'rises' if sides[0] else 'falls'}"
                names.append(name + side)
        return names

    def shrink(self, theta: Floats, threshold: float) -> Floats:
        """Set small lag coefficients to zero (Cavaliere, Perera and Rahbek 2022, eq. 19).

        Omega is kept: it carries the data's units, which the threshold does not.
        So is an equation without free lags, where a zero would leave others unidentified.
        """
        small = (self.region.lower == 0) & (theta <= threshold)
        for name in () if self.variance.free_lags else self.variance.blocks:
            small[self.block(name)] = False
        return np.where(small, 0.0, theta)

    def objective(
        self, history: Sample, response: Floats | None = None, slopes: Floats = NOTHING
    ) -> Objective:
        """The loss of `response` when `history` drives the mean and variance (lanes).

        The response is the history's own returns, except in a fixed-design bootstrap.
        """
        data = history.y, history.regressors, history.y if response is None else response
        return Objective(recursions.compiled(recursions.evaluate, self), self.size, *data, slopes)

    def derivatives(self, sample: Sample, theta: Floats) -> Derivatives:
        """For one series."""
        slopes = np.zeros((len(sample) - self.conditioned, 2, self.size))
        lower = self.objective(sample.spread(), slopes=slopes)(lanes.spread(theta))[2][..., 0]
        hessian = lower + np.tril(lower, -1).T
        for a in () if self.kinks else self.first_order:  # Exact again, by differences.
            moved = lanes.spread(theta)
            moved[a, :2] += -_STEP, _STEP
            gradient = self.objective(sample.spread())(moved)[1]
            hessian[a] = hessian[:, a] = (gradient[:, 1] - gradient[:, 0]) / (2 * _STEP)
        return Derivatives(slopes[:, 0], slopes[:, 1], hessian)

    def presample(self, sample: Sample, theta: Floats) -> Floats:
        """The state in which the recursions start on this sample (lanes)."""
        state = lanes.empty(self.state_size)
        recursions.compiled(recursions.presample, self)(theta, sample.y, sample.regressors, state)
        return state

    def filter(self, sample: Sample, theta: Floats, state: Floats | None = None) -> Filtered:
        """The shocks e_t and variances h_t, from `state` or else from the `presample` (lanes)."""
        shocks, variance = lanes.empty(2, len(sample) - self.conditioned)
        state = self.presample(sample, theta) if state is None else state
        return Filtered(
            shocks, variance, self._filter(sample, theta, state, shocks, shocks, variance)
        )

    def predict(self, sample: Sample, theta: Floats, state: Floats) -> tuple[Floats, Floats]:
        """m_t and h_t (lanes). Unlike y_t - e_t, this m_t owes not even its rounding to y_t."""
        mean, shocks, variance = lanes.empty(3, len(sample) - self.conditioned)
        self._filter(sample, theta, state, mean, shocks, variance)
        return mean, variance

    def _filter(self, sample: Sample, theta: Floats, state: Floats, *out: Floats) -> Floats:
        end, program = (
            lanes.empty(self.state_size),
            recursions.compiled(recursions.filter_moments, self),
        )
        program(theta, sample.y, sample.regressors, state, *out, end)
        return end

    def simulate(
        self, like: Sample, theta: Floats, innovations: Floats, state: Floats
    ) -> tuple[Sample, Floats]:
        """A sample that `innovations` drive on from `state`, and its last state (lanes).

        It has the regressors and dates of `like`, and its first `conditioned` returns.
        """
        y, end = lanes.empty(self.conditioned + len(innovations)), lanes.empty(self.state_size)
        if self.regressors and len(like) < len(y):
            raise ValueError("The regressors end before the innovations do.")
        y[: self.conditioned] = like.y[: self.conditioned]
        program = recursions.compiled(recursions.simulate, self)
        program(theta, y, like.regressors, state, innovations, end)
        return like[: len(y)].with_returns(y), end

    def _with_blocks(self, values: NDArray[Any], *changes: Blocks) -> NDArray[Any]:
        changed = values.copy()
        for blocks in changes:
            for name, block in blocks.items():
                changed[self.block(name)] = block
        return changed
