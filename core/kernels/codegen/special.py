"""Special functions of `Jet`s. They are long, so call them outside the loop over time."""

import math

from .autodiff import Jet

_SHIFT = 10
# B_2k / (2k (2k - 1)), for Bernoulli numbers B. From 10 on, the next term is below 1e-15.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def log_gamma(x: Jet) -> Jet:
    """For x > 0: Stirling's series at x + 10, brought back by Gamma(x + 1) = x Gamma(x)."""
    rising, far = x, x + _SHIFT
    for k in range(1, _SHIFT):
        rising = rising * (x + k)
    inverse = 1.0 / far
    series, square = Jet.of(0.0), inverse.square()
    for coefficient in reversed(_STIRLING):
        series = series * square + coefficient
    leading = (far - 0.5) * far.log() - far + 0.5 * math.log(2 * math.pi)
    return leading + series * inverse - rising.log()
