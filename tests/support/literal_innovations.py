"""Jiménez-Gamero and Pardo-Fernández (2017) as n x n matrices, on SciPy's distributions."""

import numpy as np
from scipy import special, stats

KERNELS = {
    "normal": lambda d: np.exp(-0.5 * d**2),
    "epps-pulley": lambda d: np.maximum(1 - np.abs(d), 0),
}


def student(df):
    return stats.t(df, scale=np.sqrt((df - 2) / df))


def skew_normal(skewness):
    b, c = np.sqrt(2 / np.pi), np.cbrt(2 * skewness / (4 - np.pi))
    mean = c / np.sqrt(1 + c**2)
    scale, delta = 1 / np.sqrt(1 - mean**2), mean / b
    slant = delta / np.sqrt(1 - delta**2)
    law = stats.skewnorm(slant, -scale * mean, scale)
    # SciPy's own CDF integrates numerically in the far tail, which is very slow.
    law.cdf = lambda x: (
        special.ndtr(x / scale + mean) - 2 * special.owens_t(x / scale + mean, slant)
    )
    return law


def rule(breaks, order=12):
    """Gauss-Legendre nodes and weights between successive breaks, for each row of them."""
    breaks, (x, w) = np.sort(breaks), np.polynomial.legendre.leggauss(order)
    half, shape = np.diff(breaks)[..., None] / 2, (*breaks.shape[:-1], -1)
    return (breaks[..., :-1, None] + half * (x + 1)).reshape(shape), (half * w).reshape(shape)


LINE = np.r_[-np.geomspace(8, 2000, 40), np.linspace(-8, 8, 65), np.geomspace(8, 2000, 40)]


def statistic(x, law, weight, transform):
    """Appendix A.3: sum k(x_j - x_k) / n - 2 sum I_1j + n I_00."""
    if transform:
        x, law = law.cdf(x), stats.uniform()
    k, breaks = KERNELS[weight], [0, 1] if transform else LINE

    def expected(points):
        near = np.clip(points[:, None] + np.r_[-8:9], min(breaks), max(breaks))
        y, w = rule(np.column_stack([near, np.zeros(len(points))]))
        return np.sum(k(points[:, None] - y) * law.pdf(y) * w, axis=1)

    y, w = rule(breaks)
    i00 = expected(y) * law.pdf(y) @ w
    return k(x[:, None] - x).sum() / len(x) - 2 * expected(x).sum() + len(x) * i00


def influence(eta, h, dh, regressors, printed=False):
    """mean(W / sigma)' L_j and v_j = mean(A)' L_j."""
    a, w = dh / h[:, None], np.zeros(dh.shape)
    w[:, : regressors.shape[1]] = regressors / np.sqrt(h)[:, None]
    scores = [eta[j] * w[j] + (eta[j] ** 2 - 1) * a[j] / 2 for j in range(len(eta))]
    if printed:
        matrix = np.mean([2 * np.outer(s, s) for s in scores], axis=0)
    else:
        matrix = np.mean(
            [np.outer(p, p) + np.outer(q, q) / 2 for p, q in zip(w, a, strict=True)], axis=0
        )
    ell = np.array([np.linalg.solve(matrix, s) for s in scores])
    return ell @ w.mean(axis=0), ell @ a.mean(axis=0)


def slope(function, at, step=1e-3):
    return (
        8 * (function(at + step) - function(at - step))
        - (function(at + 2 * step) - function(at - 2 * step))
    ) / (12 * step)


def shape_terms(x, shift, v, family, shape):
    """Y_j of Proposition 7.3, and D_1 F."""

    def score(y, at=shape):
        return slope(lambda g: family(g).logpdf(y), at)

    c, mixed = slope(lambda g: score(x, g), shape).mean(), slope(score, x)
    y = (-score(x) + 0.5 * np.mean(x * mixed) * v + mixed.mean() * shift) / c
    return y, lambda at: slope(lambda g: family(g).cdf(at), shape)


def normal_weight_matrix(x, shift, v, law, transform, y=0.0, d1f=np.zeros_like):
    """m_jk of Section 7.4 from C_j(t) + S_j(t) of Sections 4 to 6, integrated over t."""
    z, w = rule(np.r_[LINE, np.linspace(-60, 60, 241)] if not transform else LINE)
    f, point = law.pdf(z), law.cdf if transform else np.asarray
    stretch = f if transform else 1.0
    at_z, at_x, shaped = point(z), point(x), d1f(z)

    def products(t):
        value, turn = np.cos(t * at_z) + np.sin(t * at_z), np.cos(t * at_z) - np.sin(t * at_z)
        terms = np.cos(t * at_x) + np.sin(t * at_x) - value * f @ w
        terms -= 0.5 * t * (z * stretch * turn * f @ w) * v + t * (stretch * turn * f @ w) * shift
        terms += t * (shaped * stretch * turn @ w) * y
        return np.outer(terms, terms) * np.exp(-0.5 * t * t) / np.sqrt(2 * np.pi)

    nodes, weights = rule(np.r_[-8:9, -0.5, -0.1, 0.1, 0.5])
    return sum(products(t) * weight for t, weight in zip(nodes, weights, strict=True))


def epps_pulley_matrix(x, shift, v, law, transform, y=0.0, d1f=np.zeros_like):
    """m_jk through Parseval's identity, since the integral over t converges too slowly."""

    def cumulated(z):
        smooth = np.outer(shift, law.pdf(z)) + np.outer(v / 2, z * law.pdf(z))
        return (x[:, None] <= z) - law.cdf(z) + smooth - np.outer(y, d1f(z))

    if transform:
        z, w = rule(np.r_[LINE, x])
        return 2 * (cumulated(z) * law.pdf(z) * w) @ cumulated(z).T
    z, w = rule(np.r_[LINE, x - 0.5, x + 0.5])
    windows = cumulated(z + 0.5) - cumulated(z - 0.5)
    return (windows * w) @ windows.T
