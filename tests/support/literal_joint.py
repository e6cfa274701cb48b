"""The statistics of Shadat (2011) as slow loops, with time counted from 0."""

import literal
import numpy as np


def conditioning(fit):
    """y_{t-1}, and how many residuals have none."""
    lost = 0 if fit.model.conditioned else 1
    return np.array([fit.y[fit.model.conditioned + t - 1] for t in range(lost, fit.n)]), lost


def regress(values, columns):
    return values - columns @ np.linalg.lstsq(columns, values)[0] if columns.size else values


def norm(v, z, everything, weight):
    """The mean over x of |sum_t v_t w(z_t, x)|^2."""
    if weight == "indicator":
        return np.mean([np.sum(v[z <= x]) ** 2 for x in everything])
    gaps = (z[:, None] - z) / everything.std()
    return np.sum(np.outer(v, v) * np.exp(-0.5 * gaps**2))


def with_joint(statistics):
    return statistics | {
        f"joint.{weight}": statistics[f"mean.{weight}"] + statistics[f"variance.{weight}"]
        for weight in ("indicator", "exponential")
    }


def variance_slopes(fit):
    """dh/dtheta by central differences of the filter."""

    def variance(theta):
        return type(fit).at(fit.model, fit.sample, fit.scale, theta, True).variance

    def slope(step):
        near, far = (variance(fit.theta + s) - variance(fit.theta - s) for s in (step, 2 * step))
        return (8 * near - far) / 12e-5

    return np.column_stack([slope(step) for step in 1e-5 * np.eye(len(fit.theta))])


def mean_influence(fit):
    """Each observation's share of the error in the mean's coefficients."""
    w, h, eta = literal.mean_design(fit), fit.variance[:, None], fit.residuals[:, None]
    shift = np.pad(w, ((0, 0), (0, len(fit.theta) - w.shape[1]))) / np.sqrt(h)
    a = variance_slopes(fit) / h
    scores = eta * shift + (eta**2 - 1) * a / 2
    return (scores @ np.linalg.inv(shift.T @ shift + a.T @ a / 2))[:, : w.shape[1]]


def picm(fit, multipliers=1.0, derivatives="influence"):
    """Steps 3 to 7 of Section 3.2."""
    z, lost = conditioning(fit)
    w, e, g = literal.mean_design(fit), fit.shocks, -variance_slopes(fit)
    means, moved = w.shape[1], {"mean": 0, "variance": 0}
    g[:, :means] -= 2 * w * e[:, None] * (derivatives == "printed")
    if derivatives == "influence":
        error = (multipliers - np.mean(multipliers) + np.zeros(len(z))) @ mean_influence(fit)[lost:]
        moved["variance"], g = g[lost:, :means] @ error, g[:, means:]
    statistics = {}
    for part, values, slopes in (("mean", e, -w), ("variance", e**2 - fit.variance, g)):
        v = regress(values[lost:] * multipliers + moved[part], slopes[lost:])
        for weight in ("indicator", "exponential"):
            scale = len(z) * np.mean(values[lost:] ** 2)
            statistics[f"{part}.{weight}"] = norm(v, z, z, weight) / scale
    return with_joint(statistics)


def igs(fit, multipliers=1.0, auxiliary="variance", max_lag=None):
    """Equations 23 to 28 on the residuals of Section 5.1, for one lag of each kind."""
    z, lost = conditioning(fit)
    n, y, w, h = len(z), fit.y[fit.model.conditioned :], literal.mean_design(fit), fit.variance
    v1 = y - w @ np.linalg.lstsq(w[lost:], y[lost:])[0]
    start = np.mean(v1**2)
    lags = [np.r_[start, v1[:-1] ** 2], np.r_[start, h[:-1]]]
    columns = np.column_stack([np.ones(fit.n), *([h] if auxiliary == "variance" else lags)])
    statistics = {}
    for part, values, design in (("mean", y, w), ("variance", v1**2, columns)):
        v = regress(values[lost:], design[lost:])
        v = regress(values[lost:] - v + multipliers * v, design[lost:])
        for weight in ("indicator", "exponential"):
            total = 0.0
            for j in range(1, (max_lag or n) + 1):
                count = n - j + 1
                gamma = norm(v[j - 1 :] / count, z[:count], z, weight)
                total += count / (j * np.pi) ** 2 * gamma
            statistics[f"{part}.{weight}"] = total / np.mean(v**2)
    return with_joint(statistics)


def cm(fit, beta):
    """Section 6 for one lagged variance, with the numerator u'r of an interior optimum."""
    e, h, eta, n = fit.shocks, fit.variance, fit.residuals, fit.n

    def discounted(values):
        return np.array([sum(beta**i * values[t - 1 - i] for i in range(t)) for t in range(n)]) / h

    regressors = {
        "engle_ng": np.r_[0, (e * (e <= 0))[:-1]],
        "lundbergh_terasvirta": np.r_[0, e[:-1] ** 3],
        "asymmetry": discounted(e * (e <= 0)),
        "nonlinearity": discounted(e**3),
    }
    u, x, w = eta**2 - 1, variance_slopes(fit) / h[:, None], literal.mean_design(fit)
    means, information = w.shape[1], x.T @ x / 2
    information[:means, :means] += sum(np.outer(w[t], w[t]) / h[t] for t in range(n))
    statistics = {}
    for name, r in regressors.items():
        c = np.linalg.solve(information, x.T @ r)
        a, b = r - x @ c / 2, w @ c[:means] / np.sqrt(h)
        variance = np.sum(np.mean(u**2) * a**2 - 2 * np.mean(eta**3) * a * b + b**2)
        statistics[name] = (u @ r) ** 2 / variance
    return statistics
