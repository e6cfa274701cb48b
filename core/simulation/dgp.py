"""Processes to simulate: the five models, and departures from them that the tests should find.

    y_t = mu + sum_k ar_k y_{t-k} + in_mean sigma_t + bilinear y_{t-1} e_{t-1} + e_t

The recursion is written apart from the one that fits and bootstraps, so that a study checks one
against the other.
"""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Floats
from ..distributions.samplers import sampler
from ..errors import InputError, unknown
from ..kernels.compiled import kernel
from ..models.limits import MAX_LAGS
from ..options import Options, Seed

_POWERS = {"garch": 2.0, "gjr": 2.0, "tgarch": 1.0, "aparch": None, "egarch": None}
_LAGGED = ("ar", "alpha", "gamma", "beta")
_SWITCHES = ("omega_down", "beta_down", "lagged_return")

SampleSize = Annotated[int, Field(ge=1, le=100_000_000)]
_Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_Lags = Annotated[tuple[float, ...], _Listed]


class Dgp(Options):
    """A data-generating process. `simulate` documents the fields."""

    model: str = "garch"
    mu: float = 0.0
    ar: _Lags = ()
    omega: float
    alpha: _Lags = ()
    gamma: _Lags = ()
    beta: _Lags = ()
    delta: float | None = Field(default=None, gt=0)
    in_mean: float = 0.0
    bilinear: float = 0.0
    omega_down: float = 0.0
    beta_down: float = 0.0
    lagged_return: float = Field(default=0.0, ge=0)
    innovations: Annotated[tuple[str, ...], _Listed] = Field(default=("normal",), min_length=1)
    innovation_mean: float = 0.0
    innovation_sd: float = Field(default=1.0, gt=0)
    burn: int = Field(default=500, ge=0, le=10_000_000)

    @classmethod
    def of(cls, values: dict[str, Any]) -> Self:
        """Like `parse`, but a lag may also be named as a fit reports it, such as `alpha2`."""
        plain: dict[str, Any] = {}
        lags: dict[str, dict[int, Any]] = {}
        for name, value in values.items():
            match = re.fullmatch(rf"({'|'.join(_LAGGED)})([1-9][0-9]{{0,2}})", name)
            if match and match[1] in values:
                raise InputError(f"Give {match[1]} or {name}, not both.")
            if match:
                lags.setdefault(match[1], {})[int(match[2])] = value
            else:
                plain[name] = value
        for stem, given in lags.items():
            plain[stem] = [given.get(lag, 0.0) for lag in range(1, max(given) + 1)]
        if "omega" not in plain:
            raise InputError("A process needs omega, the intercept of its variance equation.")
        return cls.parse(plain)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model not in _POWERS:
            raise unknown("model", self.model, _POWERS)
        for law in self.innovations:
            sampler(law)
        if max(len(getattr(self, stem)) for stem in _LAGGED) > MAX_LAGS:
            raise InputError(f"A process can have at most {MAX_LAGS} lags.")
        if (self.delta is None) == (self.model == "aparch"):
            raise InputError("delta is the power of aparch: that model needs it, and no other.")
        if self.model == "garch" and any(self.gamma):
            raise InputError('garch has no gamma. Choose an asymmetric model, such as "gjr".')
        if sum(self.beta) >= 1:
            raise InputError(f"The betas add up to {sum(self.beta):g}. Keep their sum below 1.")
        if self.model == "egarch":
            if any(getattr(self, name) for name in _SWITCHES):
                raise InputError(f"egarch takes none of {', '.join(_SWITCHES)}.")
            return self
        if self.model == "aparch" and any(abs(gamma) > 1 for gamma in self.gamma):
            raise InputError("Each gamma of aparch must lie between -1 and 1.")
        first_beta = sum(self.beta[:1]) + self.beta_down
        weights = np.r_[self._shock_weights().ravel(), self.beta, first_beta]
        if min(self.omega, self.omega + self.omega_down) <= 0 or weights.min() < 0:
            raise InputError(
                "The variance could turn negative. After a rise and after a fall alike, keep"
                " omega above 0 and the weight of every lag at 0 or more."
            )
        return self

    def _shock_weights(self) -> Floats:
        """Each lag's weight after a rise and after a fall. For egarch: alpha and gamma."""
        alpha, gamma = pairs = np.zeros((2, max(len(self.alpha), len(self.gamma))))
        alpha[: len(self.alpha)], gamma[: len(self.gamma)] = self.alpha, self.gamma
        if self.delta:
            return np.array([alpha * (1 - gamma) ** self.delta, alpha * (1 + gamma) ** self.delta])
        return pairs if self.model == "egarch" else np.array([alpha, alpha + gamma])

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        ends = self.burn + n * np.arange(1, len(self.innovations) + 1) // len(self.innovations)
        stretches = zip(self.innovations, np.diff(ends, prepend=0), strict=True)
        eta = np.concatenate([sampler(law)(rng, int(size)) for law, size in stretches])
        y = _recursion(
            self.innovation_mean + self.innovation_sd * eta,
            np.array([self.mu, self.in_mean, self.bilinear]),
            np.array(self.ar, float),
            np.array([self.omega, self.omega_down, self.beta_down, self.lagged_return]),
            self._shock_weights(),
            np.array(self.beta, float),
            self.delta or _POWERS[self.model] or 0.0,
        )
        if not (np.abs(y) < 1e60).all():
            raise InputError("The process explodes. Lower its ar, alpha or beta coefficients.")
        return y[self.burn :]


class _Request(Options):
    n: SampleSize
    seed: Seed


def simulate(
    n: int,
    *,
    model: str = "garch",
    innovations: str | Sequence[str] = "normal",
    seed: int = 0,
    **params: float | Sequence[float],
) -> Floats:
    """Simulate `n` returns, after `burn` (default 500) that are discarded.

    >>> simulate(1000, omega=0.05, alpha=0.1, beta=0.85, innovations="t(6)")
    >>> simulate(1000, model="gjr", **core.fit(returns, model="gjr").params)

    `params` are those that a fit reports: mu, ar1, omega, alpha1, gamma1, beta1, delta and so on.
    `alpha=[0.05, 0.1]` gives several lags at once. These lead outside the five models:

    - `in_mean` adds its multiple of sigma_t to the mean, and `bilinear` that of y_{t-1} e_{t-1}.
    - `omega_down` and `beta_down` add to omega and beta1 after a negative shock.
    - `lagged_return` adds its multiple of y_{t-1}^2 to the variance (of |y_{t-1}|^delta to
      sigma^delta).

    `innovations` has mean 0 and variance 1, unless `innovation_mean` or `innovation_sd` says
    otherwise: "normal", "laplace", "t(df)", "ged(power)", "chi2(df)", "skewnormal(skewness)",
    "skewt(df, skew)" or "azzalini_t(df, skewness)". Several laws hold in turn, over equal
    stretches of the sample.
    """
    request = _Request.parse({"n": n, "seed": seed})
    process = Dgp.of({"model": model, "innovations": innovations, **params})
    return process.sample(request.n, np.random.default_rng(request.seed))


@kernel
def _recursion(
    eta: Floats, mean: Floats, ar: Floats, own: Floats, shock: Floats, beta: Floats, power: float
) -> Floats:
    """x is sigma^power, or log h where `power` is 0. Earlier returns and shock terms are 0."""
    mu, in_mean, bilinear = mean
    omega, omega_down, beta_down, lagged_return = own
    lead = max(len(ar), shock.shape[1], len(beta), 1)
    size = lead + len(eta)
    y, e, terms = np.zeros(size), np.zeros(size), np.zeros((2, size))
    x = np.full(size, omega / (1 - beta.sum()))
    for t in range(lead, size):
        x[t] = omega
        for i in range(shock.shape[1]):
            x[t] += shock[0, i] * terms[0, t - 1 - i] + shock[1, i] * terms[1, t - 1 - i]
        for j in range(len(beta)):
            x[t] += beta[j] * x[t - 1 - j]
        if e[t - 1] < 0:
            x[t] += omega_down + beta_down * x[t - 1]
        if lagged_return:
            x[t] += lagged_return * abs(y[t - 1]) ** power
        sigma = x[t] ** (1 / power) if power else math.exp(x[t] / 2)
        z = eta[t - lead]
        e[t] = sigma * z
        y[t] = mu + in_mean * sigma + bilinear * y[t - 1] * e[t - 1] + e[t]
        for k in range(len(ar)):
            y[t] += ar[k] * y[t - 1 - k]
        if power:
            terms[int(z < 0), t] = abs(e[t]) ** power
        else:
            terms[0, t], terms[1, t] = abs(z) - math.sqrt(2 / math.pi), z
    return y[lead:]
