"""Threshold GARCH (Zakoian 1994), with alpha >= 0 and alpha + gamma >= 0:

sigma_t = omega + sum_i (alpha_i + gamma_i 1[e_{t-i} < 0]) |e_{t-i}| + sum_j beta_j sigma_{t-j}
"""

from ..parts import Blocks
from .power import Power


class Tgarch(Power):
    name = "tgarch"
    kinked = True

    def exponent(self, theta: Blocks) -> float:
        return 1.0


EQUATION = Tgarch
