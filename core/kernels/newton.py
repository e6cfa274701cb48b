"""Newton's method under bounds, for `LANES` problems at once.

Each pass evaluates all lanes. A lane then accepts its trial point and takes a new Newton step, or
shortens its last step, or has converged and turns to its next starting value. Lanes never
influence each other.

Constraints that are not bounds enter the loss as a quadratic penalty. A lane that converges outside
them goes on with a heavier one, until it is on their edge.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import message
from .codegen.tracing import invoke
from .compiled import helper, kernel
from .lanes import LANES
from .nonsmooth import stiffen
from .objective import Objective

CAP = 1 - 1e-10
"""The largest sum of the capped coefficients."""

RANKED_LAST = 1e9
"""Added to the loss at an inadmissible theta."""

_MAX_PASSES = 400
# Starts take these in turn. A light penalty lets a descent cut corners, or slip off a minimum.
_FIRST_PENALTIES, _PENALTY_GROWTH = (1e5, 1e3, 1e7), 100.0
_NEGLIGIBLE_VIOLATION = 1e-16  # A sum of squares.
_RUNNING, _CONVERGED, _FAILED = 0, 1, 2


class Region(NamedTuple):
    """lower <= theta <= upper and sum(theta[capped]) <= CAP. Equal bounds fix a coefficient.

    A capped coefficient has the bounds 0 and CAP, or is fixed at 0.
    """

    lower: Floats
    upper: Floats
    capped: NDArray[np.bool_]
    held: NDArray[np.bool_]
    """These keep their starting values, which can differ between lanes."""

    def holding(self, place: slice) -> Self:
        """With these coefficients held as well. They must be all of the capped ones, or none."""
        held = self.held.copy()
        held[place] = True
        return self._replace(capped=self.capped & ~held, held=held)


class Minimum(NamedTuple):
    """Where each lane ended. The last axis of every array is the lane."""

    theta: Floats
    loss: Floats
    converged: NDArray[np.bool_]


class Descent(NamedTuple):
    """The arguments of `descend`. They serve any number of calls."""

    call: tuple[int, NDArray[np.int64]]
    arrays: tuple[Floats, Floats, Floats, Floats]
    region: tuple[Any, ...]
    tolerance: float
    starts: Floats
    found: tuple[Floats, Floats, NDArray[np.bool_]]
    """The fields of a `Minimum` for each of the `starts`."""
    scratch: tuple[Any, ...]
    memory: tuple[Floats, Floats]
    penalty: Floats

    @classmethod
    def of(
        cls,
        objective: Objective,
        starts: Sequence[Floats],
        region: Region,
        tolerance: float,
        kinks: int = 0,
    ) -> Self:
        size, shape, queue = len(objective.theta), (len(starts), LANES), np.array(starts, order="C")
        assert queue.shape[1:] == (size, LANES), message("the kernel checks no bounds")
        found = np.empty_like(queue), np.empty(shape), np.empty(shape, bool)
        lines, counts = np.empty((3, LANES)), np.empty((3, LANES), np.int64)
        smooth, free = np.empty(LANES, bool), np.zeros(size, np.int64)
        vectors, matrices = np.zeros((4, LANES, size)), np.zeros((2, LANES, size, size))
        scratch = lines, counts, smooth, free, vectors, matrices
        memory = np.zeros((LANES, kinks, kinks)), np.zeros(kinks)
        problem = objective.call, objective.arrays, tuple(region), float(tolerance)
        return cls(*problem, queue, found, scratch, memory, objective.penalty)


def minimise(
    objective: Objective, starts: Sequence[Floats], region: Region, tolerance: float, kinks: int = 0
) -> list[Minimum]:
    """Descend from each of `starts` until a Newton step promises less than `tolerance`.

    The loss may have kinks in its first `kinks` coefficients. Many starts at once are quicker than
    one by one, since no lane waits for the slowest before it takes its next.
    """
    if not starts:
        return []
    descent = Descent.of(objective, starts, region, tolerance, kinks)
    descend(*descent)
    return list(map(Minimum, *descent.found))


@kernel
def descend(
    call: tuple[int, NDArray[np.int64]],
    arrays: tuple[Floats, Floats, Floats, Floats],
    region: tuple[Any, ...],
    tolerance: float,
    starts: Floats,
    found: tuple[Any, ...],
    scratch: tuple[Any, ...],
    memory: tuple[Floats, Floats],
    penalty: Floats,
) -> None:
    """All passes in one call, since threads that came back for the GIL after each would queue."""
    trial, trial_loss, trial_gradient, trial_hessian = arrays
    (lower, upper, _, _), (ends, end_loss, converged) = region, found
    (lines, counts, smooth, free, vectors, matrices), (stiffness, jump) = scratch, memory
    loss, slope, length, best = lines[0], lines[1], lines[2], vectors[3]
    status, passes, turn = counts[0], counts[1], counts[2]
    for lane in range(LANES):
        passes[lane] = turn[lane] = 0
    running = LANES
    while running:
        for lane in range(LANES):
            if not passes[lane]:
                loss[lane], slope[lane], length[lane], status[lane] = np.inf, 0.0, 0.0, _RUNNING
                penalty[0, lane] = _FIRST_PENALTIES[turn[lane] % len(_FIRST_PENALTIES)]
                smooth[lane] = True
                stiffness[lane].fill(0.0)
                for a in range(len(trial)):
                    start = starts[turn[lane], a, lane]
                    best[lane, a] = trial[a, lane] = min(max(start, lower[a]), upper[a])
        invoke(call[0], call[1])
        if len(jump):
            stiffen(
                trial_loss, trial_gradient, trial_hessian, trial, best, loss, slope, length,
                status, smooth, vectors[0], matrices[0], stiffness, jump,
            )  # fmt: skip
        _advance(
            trial_loss, trial_gradient, trial_hessian, trial, best, vectors[1], loss, slope, length,
            status, smooth, region, tolerance, matrices[1, 0], matrices[1, 1], vectors[2], free,
        )  # fmt: skip
        for lane in range(LANES):
            if turn[lane] == len(starts):
                continue
            passes[lane] += 1
            if status[lane] == _CONVERGED and penalty[1, lane] > _NEGLIGIBLE_VIOLATION:
                penalty[0, lane] *= _PENALTY_GROWTH
                loss[lane], status[lane] = np.inf, _RUNNING
                for a in range(len(trial)):
                    trial[a, lane] = best[lane, a]
            if status[lane] == _RUNNING and passes[lane] < _MAX_PASSES:
                continue
            k, outside, settled = turn[lane], penalty[1, lane] > 0, status[lane] == _CONVERGED
            for a in range(len(trial)):
                # What only the last of a violation keeps from 0 belongs on that bound.
                on_bound = outside and lower[a] == 0 and best[lane, a] < 1e-7
                ends[k, a, lane] = 0.0 if on_bound else best[lane, a]
            # Outside its constraints a variance can reach 0, where the loss has no lower bound.
            end_loss[k, lane] = loss[lane] + (RANKED_LAST if outside and not settled else 0.0)
            converged[k, lane], status[lane], turn[lane] = settled, _FAILED, k + 1
            if k + 1 < len(starts):
                passes[lane] = 0
            else:
                running -= 1


@helper
def _advance(
    trial_loss: Floats,
    trial_gradient: Floats,
    trial_hessian: Floats,
    trial: Floats,
    best: Floats,
    target: Floats,
    loss: Floats,
    slope: Floats,
    length: Floats,
    status: NDArray[np.int64],
    smooth: NDArray[np.bool_],
    region: tuple[Any, ...],
    tolerance: float,
    hessian: Floats,
    factor: Floats,
    vectors: Floats,
    free: NDArray[np.int64],
) -> None:
    """Give every running lane its next trial point.

    A lane searches along best + length (target - best), where the loss falls at rate `slope`.
    """
    size = len(trial)
    gradient = vectors[0]
    for lane in range(len(status)):
        if status[lane] != _RUNNING:
            continue
        x, z = best[lane], target[lane]
        change = trial_loss[lane] - loss[lane]
        rounding = 1e-14 * abs(trial_loss[lane])
        if change <= 1e-4 * length[lane] * slope[lane] + rounding:
            loss[lane] = trial_loss[lane]
            for a in range(size):
                x[a] = trial[a, lane]
                gradient[a] = trial_gradient[a, lane]
                for b in range(a + 1):
                    hessian[a, b] = hessian[b, a] = trial_hessian[a, b, lane]
            solved = _newton_target(x, z, hessian, region, factor, vectors, free)
            rate = reach = 0.0
            for a in range(size):
                rate += gradient[a] * (z[a] - x[a])
                reach += abs(trial_hessian[a, a, lane]) * (z[a] - x[a]) ** 2
            slope[lane], length[lane] = rate, 1.0
            if not solved:
                status[lane] = _FAILED
            elif -rate < tolerance + rounding:
                status[lane] = _CONVERGED
                # A short last step needs no check. A long one runs along a flat ridge: stay.
                if reach < 1e-2 and smooth[lane]:
                    loss[lane] += 0.5 * rate
                    for a in range(size):
                        x[a] = z[a]
        else:
            promised = -length[lane] * slope[lane]
            parabola = 0.5 * promised / (change + promised)
            length[lane] *= parabola if parabola > 0.2 else 0.2
            if promised < tolerance:
                status[lane] = _CONVERGED if -1e-5 < slope[lane] < 0 else _FAILED
        if status[lane] == _RUNNING:
            for a in range(size):
                # Written so that a full step lands exactly on a bound.
                trial[a, lane] = z[a] - (1.0 - length[lane]) * (z[a] - x[a])


@helper
def _newton_target(
    x: Floats,
    z: Floats,
    hessian: Floats,
    region: tuple[Any, ...],
    factor: Floats,
    vectors: Floats,
    free: NDArray[np.int64],
) -> bool:
    """Set z to the end of the Newton step from x, within the region. It changes `hessian`.

    Near the cap, the sum stands in for the largest capped coefficient, which makes the cap a
    plain bound. Whichever constraint that leaves out is far away, and just shortens the step.
    """
    size, capped = len(x), region[2]
    origin, gradient = vectors[1], vectors[2]
    total, pivot = 0.0, -1
    for a in range(size):
        origin[a], gradient[a] = x[a], vectors[0, a]
        if capped[a]:
            total += x[a]
            pivot = a if pivot < 0 or x[a] > x[pivot] else pivot
    near_cap = total > 0.5
    if near_cap:
        origin[pivot] = CAP if total > CAP - 1e-14 else total
        for a in range(size):
            if capped[a] and a != pivot:
                gradient[a] -= gradient[pivot]
                for b in range(size):
                    hessian[a, b] -= hessian[pivot, b]
                for b in range(size):
                    hessian[b, a] -= hessian[b, pivot]
    if not _box_step(origin, z, gradient, hessian, region, factor, vectors, free):
        return False
    new_total = 0.0
    for a in range(size):
        if capped[a]:
            new_total += z[a]
            if near_cap and a != pivot:
                z[pivot] -= z[a]
    share = 1.0
    if near_cap and z[pivot] < 0:
        share = x[pivot] / (x[pivot] - z[pivot])
    elif not near_cap and new_total > CAP:
        share = (CAP - total) / (new_total - total)
    if share < 1:
        for a in range(size):
            z[a] = 0.0 if near_cap and a == pivot else x[a] + share * (z[a] - x[a])
    return True


@helper
def _box_step(
    x: Floats,
    z: Floats,
    gradient: Floats,
    hessian: Floats,
    region: tuple[Any, ...],
    factor: Floats,
    vectors: Floats,
    free: NDArray[np.int64],
) -> bool:
    """Set z to the minimum of the quadratic model about x, walking along the bounds it meets."""
    (lower, upper, _, held), pull, step = region, vectors[3], vectors[4]
    count, rate = 0, 0.0
    for a in range(len(x)):
        z[a] = x[a]
        bound = (x[a] <= lower[a] and gradient[a] >= 0) or (x[a] >= upper[a] and gradient[a] <= 0)
        if not (bound or held[a]):
            free[count] = a
            count += 1
    while count:
        damping = _factorise(hessian, free, count, factor)
        if damping < 0:
            return False
        for i in range(count):
            a = free[i]
            pull[i] = -gradient[a] - damping * abs(hessian[a, a]) * (z[a] - x[a])
            for b in range(len(x)):
                pull[i] -= hessian[a, b] * (z[b] - x[b])
        _solve(factor, count, pull, step)
        share, blocker = 1.0, -1
        for i in range(count):
            gap = (lower[free[i]] if step[i] < 0 else upper[free[i]]) - z[free[i]]
            if abs(step[i]) * share > abs(gap):
                share, blocker = gap / step[i], i
        for i in range(count):
            rate += gradient[free[i]] * share * step[i]
        # With less damping than before, a later leg can end uphill, which would pass for a minimum.
        if rate > 0:
            break
        for i in range(count):
            a = free[i]
            z[a] = min(max(z[a] + share * step[i], lower[a]), upper[a])
        if blocker < 0:
            break
        a = free[blocker]
        z[a] = lower[a] if step[blocker] < 0 else upper[a]
        count -= 1
        free[blocker] = free[count]
    return True


@helper
def _factorise(hessian: Floats, free: NDArray[np.int64], count: int, factor: Floats) -> float:
    """Cholesky-factorise H + damping |diag H| on the free coefficients; return the damping.

    The damping is 0 where H is positive definite, else about twice the least that works, which
    mirrors the most negative curvature. It is -1 if H is not finite.
    """
    damping, works = 0.0, False
    while damping < 1e12:
        definite = True
        for i in range(count):
            scale = abs(hessian[free[i], free[i]]) + 1e-100
            for j in range(i + 1):
                total = hessian[free[i], free[j]] + (damping * scale if i == j else 0.0)
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                if i > j:
                    factor[i, j] = total / factor[j, j]
                elif total > 1e-14 * scale:
                    factor[i, i] = np.sqrt(total)
                else:
                    definite = False
            if not definite:
                break
        if definite and (works or damping == 0):
            return damping
        works = definite
        damping = damping * (1.5 if works else 3.0) if damping else 1e-10
    return -1.0


@helper
def _solve(factor: Floats, count: int, right: Floats, out: Floats) -> None:
    for i in range(count):
        total = right[i]
        for k in range(i):
            total -= factor[i, k] * out[k]
        out[i] = total / factor[i, i]
    for i in range(count - 1, -1, -1):
        total = out[i]
        for k in range(i + 1, count):
            total -= factor[k, i] * out[k]
        out[i] = total / factor[i, i]
