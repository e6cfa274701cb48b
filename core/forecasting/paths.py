"""Simulated paths of the next returns, for one model or a blend, in compiled calls on every core.

At each step y = m + sqrt(h) eta, with the members' average m and h, and every member then sees y.

A measure x of the day's variance is simulated too. A step takes the ratio x_t / h_t of the day
whose residual is nearest to its innovation, so the two keep the dependence that they had.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..digests import code_digest, root_of
from ..kernels import lanes
from ..kernels.codegen.autodiff import Jet, Tables, scan
from ..kernels.codegen.elementary import if_less, log, sqrt
from ..kernels.codegen.tracing import Index, Program, Rows, Vector, invoke, when
from ..kernels.compiled import kernel
from ..kernels.lanes import LANES
from ..models.model import Model
from ..models.recursions import Recursion, load_state
from ..parallel import side_by_side, threads
from .blend import Blend
from .origin import Member, Origin

# Paths are cut into blocks by their size alone, so that no sum depends on the number of threads.
_BLOCK_VALUES = 250_000

_programs: dict[str, Program] = {}


class Paths(NamedTuple):
    """In the units of the returns."""

    returns: Floats
    """(step, path)"""
    means: Floats
    """Each member's conditional mean, averaged over the paths: (member, step)."""
    variances: Floats


def simulate_paths(origin: Origin, innovations: Floats) -> Paths:
    """The paths that `innovations` (step, path) drive. Their number is a multiple of `LANES`."""
    members, (horizon, count) = origin.members, innovations.shape
    if count % LANES or horizon != origin.horizon:
        raise ValueError(f"Paths come in multiples of {LANES}, with a row for each step.")
    program = _program(tuple(member.fit.model.gaussian for member in members))
    coefficients = lanes.spread(np.concatenate([_coefficients(member) for member in members]))
    ahead = [of.reshape(-1, LANES) for m in members for of in (m.ahead.y, m.ahead.regressors)]
    ratios, days = _measure_ratios(origin.blend, innovations)
    returns = np.array(innovations, float, order="C")
    size = -(-_BLOCK_VALUES // (horizon * LANES)) * LANES

    def block(first: int) -> Floats:
        series, totals = np.concatenate(ahead), lanes.zeros(len(members) * horizon * 2)
        batch, chosen = lanes.empty(horizon), lanes.empty(len(ratios) * horizon)
        call = program.bound(coefficients, series, batch, chosen, totals)
        _run(*call, returns, days, ratios, batch, chosen, first, min(first + size, count))
        return np.asarray(totals)

    totals = np.sum(side_by_side(block, range(0, count, size), threads()), axis=(0, 2)) / count
    return Paths(returns, *totals.reshape(len(members), horizon, 2).transpose(2, 0, 1))


def _coefficients(member: Member) -> Floats:
    """As `_Simulated` reads them."""
    fit, measure = member.fit, member.fit.model.measure
    constants = fit.scale, member.largest_shock, measure.unit if measure else 1.0
    return np.concatenate([constants, fit.theta[: fit.model.gaussian.size], member.state[:, 0]])


def _measure_ratios(blend: Blend, innovations: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Each measured member's regressor, less the part of h_t, by day; and each innovation's day."""
    h, ratios = blend.variance[:-1], []
    for fit in blend.fits:
        if measure := fit.model.measure:
            x = fit.sample.regressors[-len(h) :, measure.column]
            power = fit.model.variance.measure_power
            ratios.append(x / h**power if power else x - np.log(h) / measure.unit)
    if not ratios:
        return np.zeros((0, 0)), np.zeros((0, 0), np.intp)
    order = np.argsort(blend.residuals[:-1], kind="stable")
    ordered = blend.residuals[order]
    return np.array(ratios), order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, innovations)]


@kernel
def _run(
    program: int,
    table: NDArray[np.int64],
    paths: Floats,
    days: NDArray[np.intp],
    ratios: Floats,
    batch: Floats,
    chosen: Floats,
    first: int,
    stop: int,
) -> None:
    """Replace the innovations of paths first..stop by their returns, `LANES` at a time."""
    horizon = len(paths)
    for path in range(first, stop, LANES):
        for step in range(horizon):
            for lane in range(LANES):
                batch[step, lane] = paths[step, path + lane]
            for row in range(len(ratios)):
                for lane in range(LANES):
                    chosen[row * horizon + step, lane] = ratios[row, days[step, path + lane]]
        invoke(program, table)
        for step in range(horizon):
            for lane in range(LANES):
                paths[step, path + lane] = batch[step, lane]


def _program(models: tuple[Model, ...]) -> Program:
    structure = repr([(model.structure, model.measure) for model in models])
    if structure not in _programs:
        parts = {type(part) for model in models for part in model.parts}
        code = code_digest(*sorted(map(root_of, [_one_batch, Program, *parts])))
        digest = hashlib.sha256(f"{structure}{code}".encode()).hexdigest()[:20]
        _programs.setdefault(structure, Program(f"paths_{digest}", partial(_one_batch, models)))
    return _programs[structure]


class _Simulated:
    """A member while the kernel is traced."""

    def __init__(self, model: Model, coefficients: Rows, series: Rows, horizon: Index) -> None:
        self.model, length = model, horizon + model.conditioned
        self.scale, self.largest, self.unit = (coefficients[row] for row in range(3))
        self.y, self.x = series.part(0, length), series.part(length, length * len(model.regressors))
        self.recursion = Recursion(model, coefficients.part(3, model.size), self.y, self.x)
        self.start = load_state(model, coefficients.part(3 + model.size, model.state_size))

    def step(self, step: Index, past: Tables) -> tuple[Vector, Vector, Callable[[Vector], Tables]]:
        """m and h in the units of the returns, and the function from y to the next state."""
        t = step + self.model.conditioned
        mean, h, advance = self.recursion.step(t, past)

        def observe(y: Vector) -> Tables:
            self.y[t] = y / self.scale
            e = self.y[t] - mean.value
            if self.model.variance.exponential:
                limit = self.largest * sqrt(h.value)
                e = if_less(limit, e, limit, if_less(e, -limit, -limit, e))
            return advance(Jet.of(e))

        return self.scale * mean.value, self.scale * self.scale * h.value, observe

    def measure(self, step: Index, ratio: Vector, h: Vector) -> None:
        """Write the regressor of `step`, from the ratio and the variance of the step before."""
        model, power = self.model, self.model.variance.measure_power
        assert model.measure
        row = (step + model.conditioned) * len(model.regressors) + model.measure.column
        self.x[row] = ratio * (Jet.of(h) ** power).value if power else ratio + log(h) / self.unit


def _one_batch(
    models: tuple[Model, ...],
    coefficients: Rows,
    series: Rows,
    batch: Rows,
    ratios: Rows,
    totals: Rows,
) -> None:
    """`batch` holds innovations, and gets returns. `totals` adds up each member's m and h."""
    horizon, members = batch.length, []
    for model in models:
        members.append(_Simulated(model, coefficients, series, horizon))
        coefficients = coefficients.part(3 + model.size + model.state_size, 0)
        series = series.part((horizon + model.conditioned) * (1 + len(model.regressors)), 0)
    measured = [member for member in members if member.model.measure]

    def step(t: Index, past: Tables) -> Tables:
        tables = iter(past)
        steps = [member.step(t, [next(tables) for _ in member.start]) for member in members]
        for number, moments in enumerate(steps):
            for offset, value in enumerate(moments[:2]):
                row = (horizon * number + t) * 2 + offset
                totals[row] = totals[row] + value
        means, variances, observers = zip(*steps, strict=True)
        h: Vector = sum(variances[1:], variances[0]) * (1 / len(members))
        batch[t] = y = sum(means) * (1 / len(members)) + sqrt(h) * batch[t]
        with when(horizon + t * -1, ">", 1):
            for number, member in enumerate(measured):
                member.measure(t + 1, ratios[horizon * number + t], h)
        return [table for observe in observers for table in observe(y)]

    scan(0, horizon, [table for member in members for table in member.start], step)
