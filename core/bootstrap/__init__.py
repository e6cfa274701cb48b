"""What all bootstraps share: random streams, batches, resampled residuals and p-values."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..estimation.qmle import Estimate
from ..estimation.refit import RefitStatus, is_irregular
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.resampling import pick
from ..presentation.charts import Chart, layer
from ..results import Draws, TestResult

# NumPy's own jump, the golden ratio times 2^128: its multiples spread evenly over the period.
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835


class Stream:
    """Random numbers that depend only on the seed, a name and the number of the draw."""

    def __init__(self, seed: int, name: str) -> None:
        self._bits = np.random.PCG64DXSM([zlib.crc32(name.encode()), seed])
        self._origin = self._bits.state
        self._generator = np.random.Generator(self._bits)
        self.key = np.uint64(self._bits.random_raw())

    def sample(
        self, draws: range, sampler: Callable[[np.random.Generator], NDArray[Any]]
    ) -> NDArray[Any]:
        """One row for each draw, from `sampler` on that draw's own generator."""
        samples = []
        for draw in draws:
            self._bits.state = self._origin
            self._bits.advance(draw * _JUMP % 2**128)
            samples.append(sampler(self._generator))
        return np.array(samples)

    def resample(self, draws: range, pool: Floats, size: int) -> Floats:
        """`size` values of `pool`, with replacement, for `LANES` consecutive draws (lanes)."""
        picked = lanes.empty(size)
        pick(pool, self.key, draws.start, picked)
        return picked


def in_batches(
    start: int, stop: int, batch: Callable[[range], Draws], size: int = LANES, at_once: int = 1
) -> Draws:
    """Draws start..stop, cut from whole batches that begin at multiples of `size`.

    A draw thus always has the same place and neighbours, and so the same bits. A call of
    `batch` gets up to `at_once` batches.
    """
    first, end, step = start - start % size, stop + -stop % size, size * at_once
    whole = join(batch(range(begin, min(begin + step, end))) for begin in range(first, end, step))
    return {name: values[start - first : stop - first] for name, values in whole.items()}


def join(parts: Iterable[Draws]) -> Draws:
    listed = list(parts)
    names = listed[0] if listed else {}
    return {name: np.concatenate([part[name] for part in listed]) for name in names}


def innovation_pool(residuals: Floats) -> Floats:
    """Residuals with mean 0 and variance 1 (Cavaliere, Perera and Rahbek 2022, eq. 11)."""
    centred = residuals - residuals.mean()
    return np.asarray(centred / centred.std())


def recursive_pool(fit: Estimate) -> Floats:
    """Without an intercept, innovations of variance 1 would drive h to 0. At the residuals' own
    scale, log h drifts only as much as it did in the sample."""
    scale = float(fit.residuals.std()) if fit.model.variance.collapses else 1.0
    return innovation_pool(fit.residuals) * scale


def refit_seconds(fit: Estimate) -> float:
    """A nominal cost of simulating and refitting one draw. It only sizes the chunks."""
    newton = (fit.n + 500) * 1e-9 * fit.model.size**2 * (1 + fit.model.garch)
    newton *= 20 if fit.model.variance.other_maxima else 1
    newton *= 3 if fit.model.kinks else 1
    return fit.n * 3e-8 + newton * (15 if is_irregular(fit) else 1)


def with_pvalue(test: TestResult, observed: float, draws: Floats) -> TestResult:
    """Complete `test` with p = (1 + #{draw >= observed}) / (B + 1), over the B finite draws."""
    usable = draws[np.isfinite(draws)]
    counted = replace(test, statistic=observed, draws=len(draws), failed=len(draws) - len(usable))
    if not len(usable):
        return replace(counted, skipped="Every bootstrap draw failed.")
    return replace(counted, pvalue=float(1 + np.sum(usable >= observed)) / (len(usable) + 1))


def refit_counts(statuses: NDArray[np.int8]) -> dict[str, int]:
    """For `TestResult.details`: how many refits needed a wider search than Newton steps."""
    return {"refits_searched": int(np.sum(statuses == RefitStatus.SEARCHED))}


def failure_warnings(tests: list[TestResult]) -> list[str]:
    return [
        f"{test.name}: {test.failed} of {test.draws} draws gave no statistic, even from other"
        " starting values. The p-value rests on the others."
        for test in tests
        if test.failed
    ]


def distribution_charts(test: TestResult, draws: Floats) -> list[Chart]:
    """A histogram of the draws with the observed statistic marked; none for a skipped test."""
    usable = draws[np.isfinite(draws)]
    if test.statistic is None or not len(usable):
        return []
    # A few wild draws would squeeze the rest into one bar.
    low, high = np.quantile(usable, [0.002, 0.998])
    counts, edges = np.histogram(np.clip(usable, low, high), bins=30)
    layers = [
        layer("bars", "bootstrap draws", (edges[1:] + edges[:-1]) / 2, counts),
        layer("guide", "observed", [test.statistic] * 2, [0, counts.max()]),
    ]
    caption = "The p-value is the share of draws at or beyond the observed value."
    return [Chart(f"{test.label}: bootstrap distribution", caption, "statistic", "draws", layers)]
