"""Every combination of mean, variance equation and likelihood as one plain loop, with one lag each.

The loop is compiled only so that SciPy can afford many starts. It shares no code with the package.
"""

import math

import numba
import numpy as np
from scipy.optimize import minimize

NAMES = (
    *("mu", "ar1", "ma1", "premium", "mean:x", "omega", "alpha1", "gamma1", "beta1"),
    *("rho", "phi", "d", "variance:x", "variance:break", "df", "skew", "shape"),
)
EQUATIONS = ("garch", "gjr", "egarch", "cgarch", "figarch", "igarch", "ewma")
LIKELIHOODS = ("normal", "t", "skewt", "ged")
LAGS = 1000
_EGARCH, _CGARCH, _FIGARCH, _IGARCH, _EWMA = range(2, 7)
_NORMAL, _GED = 0, 3


@numba.njit
def figarch_weights(phi, d, beta):
    w, c = np.empty(LAGS), d
    w[0] = d + phi - beta
    for j in range(2, LAGS + 1):
        earlier, c = c, c * (j - 1 - d) / j
        w[j - 1] = beta * w[j - 2] + c - phi * earlier
    return w


@numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})
def _filter(p, y, x, after, equation, first, power):
    mu, ar, ma, premium, b, omega, alpha, gamma, beta, rho, phi, d, added, factor = p[:14]
    n = len(y) - first
    rest, e, h = np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        rest[t] = y[t + first] - mu - ar * y[t + first - 1] - b * x[t + first]
        e[t] = rest[t] - (ma * e[t - 1] if t else 0.0)
    level = np.exp(factor * after[first:])
    u = (y[first:] - y[first:].mean() if power else e) / np.sqrt(level)
    start = square = g = q = np.mean(u**2)
    falls = np.mean(u**2 * (u < 0))
    size, eta = np.mean(np.abs(u)) / np.sqrt(start), np.mean(u) / np.sqrt(start)
    if equation == _IGARCH:
        beta = 1 - alpha
    if equation == _EWMA:
        alpha = 1 - beta
    w = figarch_weights(phi, d, beta)[::-1].copy() if equation == _FIGARCH else np.zeros(0)
    squares, intercept = np.full(len(w) + n, start), omega / (1 - beta)
    for t in range(n):
        today = omega + added * x[t + first]
        if equation == _EGARCH:
            g = np.exp(today + alpha * (size - (2 / np.pi) ** 0.5) + gamma * eta + beta * np.log(g))
        elif equation == _CGARCH:
            short, q = alpha * (square - q) + beta * (g - q), today + rho * q + phi * (square - g)
            g = q + short
        elif equation == _FIGARCH:
            g = intercept = today + beta * intercept
            window = squares[t:]
            for j in range(LAGS):
                g += w[j] * window[j]
        else:
            g = today + alpha * square + gamma * falls + beta * g
        h[t] = g * level[t]
        e[t] = rest[t] - (ma * e[t - 1] if t else 0.0)
        e[t] -= premium * (h[t] if power == 2 else np.sqrt(h[t]))
        square = squares[len(w) + t] = e[t] ** 2 / level[t]
        falls, eta = square * (e[t] < 0), e[t] / np.sqrt(h[t])
        size = abs(eta)
    return e, h


@numba.njit(error_model="numpy")
def _loglik(p, y, x, after, equation, first, power, likelihood):
    e, h = _filter(p, y, x, after, equation, first, power)
    z, (df, skew, shape) = e / np.sqrt(h), p[14:]
    if likelihood == _NORMAL:
        density = -0.5 * (np.log(2 * np.pi) + z**2)
    elif likelihood == _GED:
        scale = math.sqrt(math.gamma(1 / shape) / math.gamma(3 / shape))
        density = np.log(shape / (2 * scale * math.gamma(1 / shape))) - np.abs(z / scale) ** shape
    else:
        c = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(np.pi * (df - 2))
        a = 4 * skew * c * (df - 2) / (df - 1)
        b = math.sqrt(1 + 3 * skew**2 - a**2)
        z = (b * z + a) / (1 + skew * np.sign(b * z + a))
        density = np.log(b * c) - (df + 1) / 2 * np.log1p(z**2 / (df - 2))
    return np.sum(density - 0.5 * np.log(h))


class Literal:
    """A model of returns y. It takes `core.fit`'s options, a column x and the day of a break."""

    def __init__(self, y, x=None, day=0, *, model="garch", mean="constant", **options):
        self.model, self.y = model, y
        x, after = np.zeros(len(y)) if x is None else x, 1.0 * (np.arange(1, len(y) + 1) >= day)
        power = {None: 0, "vol": 1, "var": 2}[options.get("in_mean")]
        self._data = y, x, after, EQUATIONS.index(model), int(mean == "ar1"), power
        self._likelihood = LIKELIHOODS.index(options.get("dist", "normal"))

    @staticmethod
    def _vector(params):
        vector = np.zeros(len(NAMES))
        for name, value in params.items():
            vector[NAMES.index(_plain(name))] = value
        return vector

    def filter(self, params):
        """The shocks and variances."""
        return _filter(self._vector(params), *self._data)

    def loglik(self, params):
        return _loglik(self._vector(params), *self._data, self._likelihood)

    def invertible(self, params):
        """Whether the product of dh_{t+1}/dh_t is at most 2. For garch, gjr and igarch."""
        if "premium" not in params:
            return True
        (e, h), alpha = self.filter(params), params["alpha1"]
        feedback = params["premium"] * (1 if self._data[-1] == 2 else 0.5 / np.sqrt(h))
        weight = alpha + params.get("gamma1", 0) * (e < 0)
        slopes = params.get("beta1", 1 - alpha) - 2 * weight * e * feedback
        return np.log(np.abs(slopes[:-1]) + 1e-300).sum() <= np.log(2)

    def optimum(self, starts):
        """The highest admissible log-likelihood that SLSQP reaches, and where. y has variance 1."""
        names = list(starts[0])
        places = np.array([NAMES.index(_plain(name)) for name in names])
        # SLSQP needs omega in logarithms, and df as its inverse.
        signed = self.model == "egarch"
        kinds = np.array([{"omega": 1 - signed, "df": 2}.get(name, 0) for name in names])
        limits = _LIMITS | (_SIGNED if signed else {}) | _OWN_LIMITS.get(self.model, {})
        bounds = np.array([limits.get(_plain(name), (-50, 50)) for name in names])
        arguments = places, kinds, bounds[:, 1], *self._data, self._likelihood

        def slack(v):
            return _slack(self.model, _expand(v, places, kinds))

        def run(v):
            return minimize(
                _loss,
                v,
                arguments,
                "SLSQP",
                _gradient,
                bounds=bounds,
                constraints={"type": "ineq", "fun": slack},
                options={"maxiter": 200, "ftol": 1e-11},
            )

        def descend(v):
            """SLSQP can stop on a steep slope, so it starts afresh until that gains nothing."""
            found = run(v)
            for _ in range(_RESTARTS):
                again = run(found.x)
                if not (again.fun < found.fun - 1e-9 and slack(again.x).min() > -1e-9):
                    break
                found = again
            return found.x

        best = -np.inf, None
        for start in starts:
            v = np.array(list(start.values()))
            v[kinds == 1], v[kinds == 2] = np.log(v[kinds == 1]), 1 / v[kinds == 2]
            v = descend(np.clip(v, *bounds.T))
            found = dict(zip(names, _expand(v, places, kinds)[places].tolist(), strict=True))
            if slack(v).min() > -1e-9 and self.loglik(found) > best[0] and self.invertible(found):
                best = self.loglik(found), found
        return best


_BELOW_1, _RESTARTS = 1 - 1e-10, 10
_LIMITS = {
    "ma1": (-_BELOW_1, _BELOW_1),
    "premium": (-10, 10),
    "omega": (-25, 8),
    "alpha1": (0, 1e3),
    "gamma1": (-1e3, 1e3),
    "beta1": (0, _BELOW_1),
    "rho": (0, _BELOW_1),
    "d": (0, 1),
    "variance:x": (0, 50),
    "variance:break": (-15, 15),
    "df": (1 / 500, 1 / 2.05),
    "skew": (-0.95, 0.95),
    "shape": (0.4, 10),
}
_SIGNED = {"alpha1": (-50, 50), "beta1": (-_BELOW_1, _BELOW_1), "variance:x": (-50, 50)}
_OWN_LIMITS = {
    "igarch": {"alpha1": (0, 1)},
    "cgarch": {"phi": (0, 1)},
    "figarch": {"beta1": (0, 0.9999)},
}
_BLOCKS = np.unique(np.geomspace(1, LAGS, 30).astype(int))[:-1] - 1


def _plain(name):
    return "variance:break" if name.startswith("variance:break") else name


def _slack(model, p):
    """What must not be negative, beside the bounds."""
    alpha, gamma, beta, rho, phi, d = p[6:12]
    if model == "figarch":
        return np.minimum.reduceat(figarch_weights(phi, d, beta) * np.arange(1, LAGS + 1), _BLOCKS)
    if model == "egarch":
        memory = beta - alpha / (2 * np.pi) ** 0.5
        return np.array([1 - memory, 1 + memory])
    return np.array([rho - alpha - beta, beta - phi] if model == "cgarch" else [alpha + gamma])


@numba.njit
def _expand(v, places, kinds):
    p = np.zeros(len(NAMES))
    for i in range(len(v)):
        p[places[i]] = np.exp(v[i]) if kinds[i] == 1 else 1 / v[i] if kinds[i] == 2 else v[i]
    return p


@numba.njit
def _loss(v, places, kinds, upper, y, x, after, equation, first, power, likelihood):
    loglik = _loglik(_expand(v, places, kinds), y, x, after, equation, first, power, likelihood)
    return -loglik / len(y) if np.isfinite(loglik) else 1e6


@numba.njit
def _gradient(v, places, kinds, upper, y, x, after, equation, first, power, likelihood):
    arguments = places, kinds, upper, y, x, after, equation, first, power, likelihood
    slopes, here = np.empty(len(v)), _loss(v, *arguments)
    for i in range(len(v)):
        moved, step = v.copy(), 1e-8 if v[i] + 1e-8 < upper[i] else -1e-8
        moved[i] += step
        slopes[i] = (_loss(moved, *arguments) - here) / step
    return slopes


def random_start(model, names, rng):
    """Admissible parameters for returns of variance 1."""
    persistence = 1 - 10 ** rng.uniform(-3, 0)
    alpha = persistence * rng.uniform() ** 3
    beta = persistence - alpha
    start = {
        "omega": (1 - persistence) * 10 ** rng.uniform(-1, 0.3),
        "alpha1": alpha,
        "beta1": beta,
    }
    if model == "egarch":
        start |= {"omega": 0.0, "beta1": persistence}
    if model == "ewma":
        start["beta1"] = max(persistence, 0.5)
    if model == "cgarch":
        rho = persistence + (1 - persistence) * rng.uniform() ** 0.2
        start |= {"rho": rho, "phi": beta * rng.uniform() ** 3 / 3, "omega": 1 - rho}
    if model == "figarch":
        start |= {"d": rng.uniform() ** 2, "phi": persistence}
        if figarch_weights(persistence, start["d"], beta).min() < 0:
            start["phi"] = beta
    ma = rng.uniform(-0.99, 0.99) if "ar1" in names else rng.normal(0, 0.2)
    start |= {"ma1": ma, "ar1": -ma * ("ma1" in names), "premium": rng.normal(0, 0.2)}
    start |= {"df": rng.uniform(2.5, 15), "skew": rng.normal(0, 0.1), "shape": rng.uniform(0.8, 2)}
    start |= {"variance:x": rng.uniform() * (1 - beta) / 2, "variance:break": rng.normal()}
    start["mu"] = rng.normal(0, 0.05) - start["premium"] * ("premium" in names)
    return {name: start.get(_plain(name), 0.0) for name in names}
