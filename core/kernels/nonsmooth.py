"""Newton's method across the kinks that |e_t| puts in the loss, wherever a shock is zero.

The optimum often lies on one. The Hessian does not show a kink, so Newton steps keep crossing it,
and shortening them would stall every other coefficient as well. Instead, the jump in the gradient
that a step meets is added to the Hessian as curvature. Steps across the kink then shrink, while
steps along it, and those of the variance's coefficients, keep their length.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .compiled import helper

# A step that promises more than this is too long to tell a kink from ordinary curvature.
_NEAR = 1.0

# Stiffness of this many times the true curvature marks the tip of a cusp, where even a rounding
# error in the mean costs more than the other coefficients can gain. The mean is then held still.
_PINNED = 1e10


@helper
def stiffen(
    trial_loss: Floats,
    trial_gradient: Floats,
    trial_hessian: Floats,
    trial: Floats,
    best: Floats,
    loss: Floats,
    slope: Floats,
    length: Floats,
    status: NDArray[np.int64],
    smooth: NDArray[np.bool_],
    gradient: Floats,
    hessian: Floats,
    stiffness: Floats,
    jump: Floats,
) -> None:
    """Amend what the objective gave, before the optimiser sees it.

    `gradient` and `hessian` remember each lane's best point. `stiffness` is the curvature added to
    the first `len(jump)` coefficients, the mean's. A trial that fails because of a kink is
    replaced by the best point, so that the optimiser takes a new step from there.
    """
    size, means = len(trial), len(jump)
    for lane in range(len(status)):
        if status[lane]:
            continue
        x, g, h, extra = best[lane], gradient[lane], hessian[lane], stiffness[lane]
        promised, change = -length[lane] * slope[lane], trial_loss[lane] - loss[lane]
        accepted = change <= -1e-4 * promised + 1e-14 * abs(trial_loss[lane])
        met = False
        if 0 < promised < _NEAR and abs(change) < np.inf:
            across = bent = 0.0
            for a in range(means):
                jump[a] = trial_gradient[a, lane] - g[a]
                for b in range(size):
                    i, j = max(a, b), min(a, b)
                    jump[a] -= 0.5 * (h[i, j] + trial_hessian[i, j, lane]) * (trial[b, lane] - x[b])
                across += jump[a] * (trial[a, lane] - x[a])
            met = across > 0.3 * promised
            if not (met or accepted):
                # The gradient beyond a cusp need not show it. Resist the step that was taken.
                for a in range(means):
                    jump[a] = 0.0
                    for b in range(means):
                        resistance = extra[a, b] + (abs(h[a, a]) if a == b else 0.0)
                        jump[a] += 4.0 / length[lane] * resistance * (trial[b, lane] - x[b])
                    bent += jump[a] * (trial[a, lane] - x[a])
                across = bent
                met = bent > 0.4 * promised or (bent > 0 and length[lane] < 0.1)
            if met:
                smooth[lane] = False
                for a in range(means):
                    for b in range(means):
                        extra[a, b] += jump[a] * jump[b] / across
        if accepted:
            for a in range(size):
                g[a] = trial_gradient[a, lane]
                for b in range(a + 1):
                    h[a, b] = trial_hessian[a, b, lane]
        elif met:
            trial_loss[lane], length[lane] = loss[lane], 0.0
            for a in range(size):
                trial[a, lane], trial_gradient[a, lane] = x[a], g[a]
                for b in range(a + 1):
                    trial_hessian[a, b, lane] = h[a, b]
        for a in range(means):
            if extra[a, a] > _PINNED * abs(h[a, a]):
                for b in range(means):
                    extra[b, b] = 1e100
        for a in range(means):
            for b in range(means):
                if accepted and not met:
                    extra[a, b] *= 0.5
                trial_hessian[a, b, lane] += extra[a, b]
