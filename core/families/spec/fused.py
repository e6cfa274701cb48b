"""Many `spec` draws in one kernel, for models whose refit is a single descent.

It takes the steps of `spec.draw` with the same code, and so gives the same bits. But it stays
away from the interpreter: a batch takes under a millisecond, and threads that came back for the
GIL after each of its steps would spend that long waking each other.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...bootstrap import Stream
from ...bootstrap.designs import RecursiveDesign
from ...estimation import qmle
from ...estimation.constant_variance import gaussian_flat_loss
from ...estimation.local_maxima import has_alternative_starts
from ...estimation.refit import REFIT_TOLERANCE, RefitStatus, add_squares, is_regular
from ...kernels import lanes
from ...kernels.codegen.tracing import invoke
from ...kernels.compiled import kernel
from ...kernels.lanes import LANES
from ...kernels.newton import Descent, descend
from ...kernels.resampling import pick
from ...models import recursions
from ...results import Draws
from .marked import fill_marked, marked_scratch

_OBSERVATIONS_PER_CALL = 250_000  # Some 50 ms, which is also how long Ctrl-C waits.


def applies(fit: qmle.Estimate) -> bool:
    return not (has_alternative_starts(fit.model) or fit.model.variance_x.factors or fit.weak)


def batches_per_call(fit: qmle.Estimate) -> int:
    return max(_OBSERVATIONS_PER_CALL // fit.n, 1)


class FusedDraws:
    """Holds the arrays that every batch reuses. Each draw keeps U at the ranks in `kept`."""

    def __init__(
        self, design: RecursiveDesign, pool: Floats, stream: Stream, kept: NDArray[Any]
    ) -> None:
        model, observed = design.model, design.observed
        self._model, self._n = model, n = model, len(observed) - model.conditioned
        # The shocks take the place of the innovations.
        y, shocks, variance = lanes.spread(observed.y[:, 0]), lanes.empty(n), lanes.empty(n)
        self._objective = objective = model.objective(observed.with_returns(y))
        self._state = state = lanes.empty(model.state_size)
        fitted = objective.theta, y, observed.regressors, state

        def bound(program: Callable[..., None], *arrays: Floats) -> tuple[int, NDArray[np.int64]]:
            return recursions.compiled(program, model).bound(*arrays)

        generating = design.theta, y, observed.regressors, design.start
        self._arguments = (
            (pool, stream.key, shocks, variance),
            bound(recursions.simulate, *generating, shocks, state),
            tuple(Descent.of(objective, [design.theta], model.region, REFIT_TOLERANCE)),
            bound(recursions.presample, *fitted),
            bound(recursions.filter_moments, *fitted, shocks, shocks, variance, state),
            (marked_scratch(n, LANES), np.empty((LANES, n - 1)), kept),
        )
        self._kept, self._design = len(kept), design  # The calls hold only its addresses.

    def __call__(self, draws: range) -> tuple[Draws, NDArray[np.bool_]]:
        """Whole batches of draws, and which of them `refit` would not have searched on."""
        count = len(draws)
        theta, converged = np.empty((count, self._model.size)), np.empty(count, bool)
        loss, squares, largest, ks, cvm = np.zeros((5, count))
        band = np.empty((count, self._kept), np.float32)
        refits = theta, loss, converged, squares, largest
        _draw(draws.start, *self._arguments, refits, (ks, cvm, band))
        flat = gaussian_flat_loss(squares, self._n)
        settled = converged & is_regular(loss, flat, largest, self._n)
        settled[settled] = [self._model.invertible(values) for values in theta[settled]]
        status = np.full(count, RefitStatus.NEWTON, np.int8)
        return {"ks": ks, "cvm": cvm, "process": band, "refit": status}, settled


@kernel
def _draw(
    first_draw: int,
    source: tuple[Any, ...],
    simulation: tuple[Any, ...],
    descent: tuple[Any, ...],
    starting: tuple[Any, ...],
    filtering: tuple[Any, ...],
    marking: tuple[Any, ...],
    refits: tuple[Any, ...],
    statistics: tuple[Any, ...],
) -> None:
    (pool, key, shocks, variance), (scratch, process, kept) = source, marking
    (theta, loss, converged, squares, largest), (ks, cvm, band) = refits, statistics
    trial, (ends, lowest, settled) = descent[1][0], descent[5]
    for begin in range(0, len(ks), LANES):
        pick(pool, key, first_draw + begin, shocks)
        invoke(simulation[0], simulation[1])
        descend(*descent)
        for lane in range(LANES):
            loss[begin + lane], converged[begin + lane] = lowest[0, lane], settled[0, lane]
            for a in range(len(trial)):
                theta[begin + lane, a] = trial[a, lane] = ends[0, a, lane]
        invoke(starting[0], starting[1])
        invoke(filtering[0], filtering[1])
        fill_marked(shocks, variance, scratch, process, ks[begin:], cvm[begin:])
        add_squares(shocks, variance, squares[begin:], largest[begin:])
        for lane in range(LANES):
            for i in range(len(kept)):
                band[begin + lane, i] = process[lane, kept[i]]
