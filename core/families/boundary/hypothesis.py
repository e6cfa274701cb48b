"""Sets of lag coefficients: how users write them, and the two models that a set compares."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...kernels.newton import Region
from ...models.limits import MAX_LAGS
from ...models.model import Model
from ...models.parts import numbered
from ...models.variance.power import Power, Symmetric

_ITEM = re.compile(r"(alpha|beta)([1-9][0-9]{0,8})(?:-\1?([1-9][0-9]{0,8}))?")

# A test's name also names a folder of the store.
_LONGEST_NAME = 200

_USUAL_BETA = 0.8
_MOST_TERMS = 3  # Each regressor's test has a bootstrap of its own.


def parse_lags(value: Any) -> tuple[str, ...] | None:
    """Turn "beta2+alpha2-alpha3", or a list of such texts, into sorted names without repeats."""
    if value is None:
        return None
    items = value if isinstance(value, list | tuple | set) else [value]
    lags: set[tuple[str, int]] = set()
    for item in re.split(r"[,+]", ",".join(map(str, items))):
        match = _ITEM.fullmatch(item.strip())
        span = range(int(match[2]), int(match[3] or match[2]) + 1) if match else range(0)
        if not (match and span):
            raise InputError(
                f"boundary.zero cannot hold {item.strip()!r}. Name alphas or betas, separated by"
                " commas or +, or give a rising range: alpha2,beta2 or alpha2-alpha4."
            )
        if span[-1] > MAX_LAGS:
            raise InputError(f"boundary.zero can name lags up to {MAX_LAGS}, not {item.strip()}.")
        lags.update((match[1], lag) for lag in span)
    return tuple(f"{stem}{lag}" for stem, lag in sorted(lags))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """`names` are zero in `larger`. That leaves `smaller`, within `region`.

    `smaller` drops the last lags where they are tested, because short models are quicker to fit.
    """

    names: tuple[str, ...]
    larger: Model
    smaller: Model
    region: Region
    term: str | None = None
    """The test's name, if it is of one of the model's own terms and not of lags."""

    @classmethod
    def of_terms(cls, model: Model) -> list["Hypothesis"]:
        """The terms for which a bound spoils the t-ratio: the gammas, and each added regressor."""
        found, variance = [], model.variance
        if isinstance(variance, Power):
            tied = replace(model, variance=Symmetric(model.arch, model.garch, variance))
            names = tuple(numbered("gamma", model.arch))
            found.append(cls(names, model, tied, tied.region, "+".join(names)))
        for number, place in enumerate(range(model.size)[model.block("added")][:_MOST_TERMS], 1):
            upper = model.region.upper.copy()
            upper[place] = 0
            region = model.region._replace(upper=upper)
            found.append(cls((model.names[place],), model, model, region, f"x{number}"))
        return found

    @classmethod
    def of(cls, model: Model, names: tuple[str, ...]) -> "Hypothesis":
        """`model` is extended to hold every name. Lags in between are free."""
        alphas, betas = _lags(names, "alpha"), _lags(names, "beta")
        larger = model.with_lags(max([model.arch, *alphas]), max([model.garch, *betas]))
        arch = max(set(range(1, larger.arch + 1)) - set(alphas), default=1)
        garch = max(set(range(1, larger.garch + 1)) - set(betas), default=0)
        smaller = model.with_lags(arch, garch)
        held = [f"alpha{lag}" for lag in alphas if lag <= arch]
        held += [f"beta{lag}" for lag in betas if lag <= garch]
        upper = smaller.region.upper.copy()
        upper[_positions(smaller, held)] = 0
        return cls(names, larger, smaller, smaller.region._replace(upper=upper))

    @cached_property
    def tested(self) -> list[int]:
        """Where the larger model's theta holds the names."""
        if self.term:  # A gamma is the weight of falls less that of rises, so any weight counts.
            own = self.smaller == self.larger
            return [self.larger.names.index(self.names[0])] if own else [*range(self.larger.size)]
        return _positions(self.larger, list(self.names))

    @property
    def key(self) -> str:
        """The test's name within its family."""
        full = self.term or "+".join(self.names)
        return full if len(full) <= _LONGEST_NAME else "+".join(self.ranges)

    @property
    def ranges(self) -> list[str]:
        """The names, with each run of three or more as a range."""
        if self.term:
            return list(self.names)
        words = []
        for stem in ("alpha", "beta"):
            for _, group in groupby(enumerate(_lags(self.names, stem)), lambda x: x[1] - x[0]):
                run = [f"{stem}{lag}" for _, lag in group]
                words += run if len(run) < 3 else [f"{run[0]}-{run[-1]}"]
        return words

    def starts(self, restricted: Floats) -> list[Floats]:
        """Starts (lanes) for the larger model. From the first, the likelihood can only rise.

        A first beta has its maximum far from 0, where ARCH lags stood in for it.
        """
        model, start = self.larger, convert(restricted, self.smaller, self.larger)
        if self.smaller.garch or not model.garch:
            return [start]
        far = start.copy()
        for block in ("omega", "added", "shocks"):
            far[model.block(block)] *= 1 - _USUAL_BETA
        far[model.lag_positions("beta1")] = _USUAL_BETA
        return [start, far]

    def is_restricted_to(self, model: Model) -> bool:
        """Whether the null hypothesis is exactly `model`."""
        return self.smaller == model and np.array_equal(self.region.upper, model.region.upper)


def convert(theta: Floats, source: Model, target: Model) -> Floats:
    """theta (lanes, or one vector) for a model with other lags. New lags are 0."""
    converted = np.zeros((target.size, *theta.shape[1:]))
    old, new = source.split(theta), target.split(converted)
    for name, block in new.items():
        if name not in ("shocks", "beta"):
            block[:] = old[name]
    lags = numbered("alpha", min(source.arch, target.arch))
    lags += numbered("beta", min(source.garch, target.garch))
    converted[_positions(target, lags)] = theta[_positions(source, lags)]
    rises, falls = np.split(new["shocks"], [target.arch])
    if isinstance(target.variance, Symmetric):
        rises[:], falls[:] = (rises + falls) / (2 - isinstance(source.variance, Symmetric)), 0.0
    elif isinstance(source.variance, Symmetric):
        falls[:] = rises
    return converted


def _lags(names: tuple[str, ...], stem: str) -> list[int]:
    return [int(name.removeprefix(stem)) for name in names if name.startswith(stem)]


def _positions(model: Model, names: list[str]) -> list[int]:
    return [position for name in names for position in model.lag_positions(name)]
