"""The coefficients of 1 - (1 - L)^d, written as a short sum of exponentials.

They are c_1 = d and c_j = c_{j-1} (j - 1 - d) / j. For 2 <= j <= LAGS,

    c_j = sum_k a_k(d) r_k^(j - 2)

to a relative error below 1e-7. A sum over all the lags is then one running sum for each decay r_k,
and since the decays are fixed, those sums do not depend on d.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ...arrays import Floats

LAGS = 1000
DECAYS: list[float] = np.exp(4e-4 - np.geomspace(6e-4, 5, 24)).tolist()

_DEGREE = 17


def amplitudes(d: Any) -> list[Any]:
    """a_k(d) for 0 <= d <= 1, be that a number or a `Jet`."""
    powers = [d * (-d + 1.0)]
    for _ in range(_DEGREE):
        powers.append(powers[-1] * (2.0 * d - 1.0))
    rows = _polynomials().tolist()
    return [sum(power * entry for power, entry in zip(powers, row, strict=True)) for row in rows]


@cache
def _polynomials() -> Floats:
    """Each a_k(d) / (d (1 - d)) in powers of 2d - 1, by least squares on the relative errors."""
    nodes, lags = np.cos(np.pi * (np.arange(40) + 0.5) / 40), np.arange(2, LAGS + 1)[:, None]
    ratios = (lags - 1 - (nodes + 1) / 2) / lags
    ratios[0] = 0.5
    weight = lags**1.5
    fitted = np.linalg.lstsq(DECAYS ** (lags - 2) * weight, ratios.cumprod(axis=0) * weight)[0]
    return np.asarray(polynomial.polyfit(nodes, fitted.T, _DEGREE).T)
