"""The kernel of every simulated process: an equation's own recursion, and departures from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..digests import code_digest, root_of
from ..kernels import lanes
from ..kernels.codegen.autodiff import Jet, Tables, scan
from ..kernels.codegen.elementary import if_less, sqrt
from ..kernels.codegen.tracing import Index, Number, Rows, traced
from ..models.parts import Blocks, Observation
from ..models.recursions import filled
from ..models.variance.base import Variance

SCALARS = (
    *("mu", "on_volatility", "on_variance", "bilinear"),
    *("omega_down", "beta_down", "lagged_return"),
)


class Days(NamedTuple):
    """What is settled for each observation before the recursion starts."""

    innovation: Floats
    fed: Floats
    """The innovation as the variance equation sees it."""
    regime: NDArray[np.int64]
    mean: Floats
    """Added to the mean."""
    omega: Floats
    """Added to omega."""
    factor: Floats
    """Multiplies the variance of the observed shock. The variance equation does not see it."""
    beta: Floats
    """Added to the first beta."""


@dataclass(frozen=True)
class Structure:
    """All that a kernel depends on."""

    variance: Variance
    mean_lags: int
    """Of both AR and MA terms."""
    power: float | None
    """That of sigma in which the equation is linear, if it takes departures."""
    code: str
    """The digest of the equation's."""

    @classmethod
    def of(cls, variance: Variance, mean_lags: int, power: float | None) -> "Structure":
        return cls(variance, max(mean_lags, 1), power, code_digest(root_of(type(variance))))

    @property
    def sizes(self) -> dict[str, int]:
        """The blocks of a regime's coefficients."""
        own = {name: len(names) for name, names in self.variance.blocks.items()}
        return dict.fromkeys(SCALARS, 1) | {"ar": self.mean_lags, "ma": self.mean_lags} | own


def returns(structure: Structure, regimes: list[Blocks], days: Days) -> tuple[Floats, Floats]:
    """With the equation's h_t. Earlier returns and shock terms are 0."""
    first, second = (
        np.concatenate([np.ravel(blocks[name]) for name in structure.sizes])
        for blocks in (regimes[0], regimes[-1])
    )
    y, h = np.empty((2, len(days.innovation)))
    coefficients = map(lanes.spread, (first, second))
    traced(_simulate, structure)(*coefficients, np.column_stack(days), y, h)
    return y, h


def _simulate(
    structure: Structure, first: Rows, second: Rows, days: Rows, y: Rows, variances: Rows
) -> None:
    """Both regimes take each step, and that of the day is kept. The last three have no lanes."""
    variance, width = structure.variance, len(Days._fields)
    regimes = [_blocks(structure, rows) for rows in (first, second)]
    regimes = [{**theta, **variance.weights(theta)} for theta in regimes]

    def today(t: Index) -> list[Number]:
        return [days.shared(t * width + column) for column in range(width)]

    def chosen(regime: Number, both: list[list[Jet]]) -> list[Jet]:
        pairs = zip(*both, strict=True)
        return [Jet.of(if_less(regime, 0.5, one.value, other.value)) for one, other in pairs]

    def newest(own: Blocks, t: Index, past: Tables) -> list[Jet]:
        (z, fed, _, to_mean, to_omega, factor, to_beta), (ys, es, *state) = today(t), past
        [mu], [on_volatility], [on_variance], [bilinear], *switches = (own[n] for n in SCALARS)
        [omega_down], [beta_down], [lagged_return] = switches
        down, omega = if_less(es[0].value, 0.0, 1.0, 0.0), own["omega"][0] + to_omega
        weights = {**own, "omega": [omega]}
        if power := structure.power:
            weights["omega"] = [omega + omega_down * down + lagged_return * ys[0].abs_power(power)]
            weights["beta"] = [own["beta"][0] + beta_down * down + to_beta, *own["beta"][1:]]
        h, update = variance.step(weights, state, Observation(t, y, y, 0))
        sigma = sqrt(h.value) * sqrt(factor)
        e = Jet.of(sigma * z)
        mean = mu + to_mean + (on_volatility + on_variance * sigma) * sigma
        lags = zip([*own["ar"], *own["ma"]], [*ys, *es], strict=True)
        value = sum((weight * lag for weight, lag in lags), mean + bilinear * ys[0] * es[0] + e)
        return [h, value, e, *update(Jet.of(sqrt(h.value) * fed))]

    def step(t: Index, past: Tables) -> Tables:
        h, *latest = chosen(today(t)[2], [newest(own, t, past) for own in regimes])
        y.put_first_lane(t, latest[0].value)
        variances.put_first_lane(t, h.value)
        return [[new, *table][:-1] for new, table in zip(latest, past, strict=True)]

    _, _, regime, _, to_omega, *_ = today(Index.of(0))
    rest = [variance.at_rest({**own, "omega": [own["omega"][0] + to_omega]}) for own in regimes]
    state = [filled(*table) for table in zip(chosen(regime, rest), variance.state, strict=True)]
    scan(0, y.length, [*[[Jet.of(0.0)] * structure.mean_lags] * 2, *state], step)


def _blocks(structure: Structure, rows: Rows) -> Blocks:
    values = (Jet.of(rows[row]) for row in range(sum(structure.sizes.values())))
    return {name: [next(values) for _ in range(size)] for name, size in structure.sizes.items()}
