"""GJR (Glosten, Jagannathan and Runkle 1993), with alpha >= 0 and alpha + gamma >= 0:

h_t = omega + sum_i (alpha_i + gamma_i 1[e_{t-i} < 0]) e_{t-i}^2 + sum_j beta_j h_{t-j}
"""

from ..parts import Blocks
from .power import Power


class Gjr(Power):
    name = "gjr"

    def exponent(self, theta: Blocks) -> float:
        return 2.0


EQUATION = Gjr
