"""Whether the innovations have the moments on which the test rests.

T is built from sample moments of the residuals, which are finite even where the true ones are not.
So heavy tails bias T down, and speak falsely for a finite moment of the returns.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaln

from ...arrays import Floats
from ...errors import NotApplicable


def tail_index(residuals: Floats) -> float:
    """The degrees of freedom of a Student t fitted to the rises or to the falls: the fewer."""
    sides = residuals[residuals > 0], residuals[residuals < 0]
    return min(_degrees_of_freedom(side**2) for side in sides if len(side))


def check_tails(index: float, order: float) -> None:
    """The paper assumes that the innovations have a moment of twice the order that is tested."""
    if index <= 2 * order:
        raise NotApplicable(
            f"The residuals' tails are too heavy to find a moment of order {order:.3g} finite. That"
            f" needs innovations with a moment of order {2 * order:.3g}, and their heavier tail is"
            f" like Student's t with {index:.1f} degrees of freedom."
        )


def _degrees_of_freedom(squares: Floats) -> float:
    def loss(logs: Floats) -> float:
        df, spread = np.exp(logs)
        tails = (df + 1) / 2 * np.log1p(squares / (df * spread)).mean()
        return float(tails + betaln(df / 2, 0.5) + np.log(df * spread) / 2)

    start, limits = np.log([8, np.median(squares) * 2]), [(0, np.log(200)), (-50, 50)]
    return float(np.exp(minimize(loss, start, bounds=limits, tol=1e-10).x[0]))
