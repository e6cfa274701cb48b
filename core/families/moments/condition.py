"""The condition for a finite moment of the returns: T < 1 (Ling and McAleer 2002).

With x = sigma^delta and z_k the shock terms at sigma = 1, each power model is

    x_t = omega + sum_{i <= r} c_i(eta_{t-i}) x_{t-i},   c_i = sum_k a_ki z_k + beta_i,

and E|e|^(m delta) is finite when T, the spectral radius of E[A^(kron m)], is below 1. Here A is the
r x r companion matrix of c(eta), which gives the same T as the larger A of Heinemann's eq. 5.2.
The radius lies in the symmetric part of the Kronecker power: the action of A on polynomials of
degree m in r variables, where u_1 becomes sum_i c_i u_i and every other u_i becomes u_{i-1}.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import NotApplicable
from ...kernels.compiled import helper, kernel
from ...models.model import Model
from ...models.variance.lagged import Lagged

Indices = NDArray[np.uint32]  # Unsigned, which spares numba its test for negative ones.

MAX_ENTRIES = 200_000
_MAX_STEPS = 200_000


@dataclass(frozen=True)
class Condition:
    """T for one order. `power` is m, or None where it is order / delta, whole or not."""

    model: Model
    order: float
    power: int | None

    @classmethod
    def of(cls, model: Model, theta: Floats, order: int) -> "Condition":
        """With several lags m must be whole, so the order moves to the nearest m delta."""
        delta = model.power(theta)
        assert delta is not None
        whole = not _estimates_delta(model) and (order / delta).is_integer()
        if _lags(model) == 1 and not whole:
            return cls(model, order, None)
        power = max(round(order / delta), 1)
        if entries(model, power) > MAX_ENTRIES:
            raise NotApplicable(
                f"With {_lags(model)} lags, the matrix for order {order} is too large. Ask for a"
                " lower order or fit fewer lags."
            )
        return cls(model, order if whole else power * delta, power)

    def radius(self, theta: Floats, terms: Floats) -> Floats:
        """T for each column of theta, with expectations over that column of `shock_terms`."""
        model, count = self.model, theta.shape[1]
        alphas = np.zeros((count, len(terms), _lags(model)))
        alphas[..., : model.arch] = theta[model.block("shocks")].T.reshape(count, -1, model.arch)
        betas = np.zeros((count, _lags(model)))
        betas[:, : model.garch] = theta[model.block("beta")].T
        if self.power is None:
            powers = self.order / np.array([model.power(column) for column in theta.T], float)
            growth = (terms * alphas.T[0, :, None]).sum(axis=0) + betas[:, 0]
            return np.asarray((growth**powers).mean(axis=0))
        moments = np.broadcast_to(power_means(terms, self.power), (count, len(terms), self.power))
        radii = np.empty(count)
        _radii(alphas, betas, moments.copy(), *_pattern(_lags(model), self.power), radii)
        return radii

    def at(self, theta: Floats, residuals: Floats) -> float:
        column = theta[:, None]
        return float(self.radius(column, shock_terms(self.model, column, residuals[:, None]))[0])


def entries(model: Model, power: int) -> int:
    """The number of non-zero entries in the symmetric part."""
    return math.comb(2 * _lags(model) - 2 + power, power)


def shock_terms(model: Model, theta: Floats, residuals: Floats) -> Floats:
    """z as (term, time, column), from columns of theta and as many of residuals, or one."""
    equation = model.variance
    assert isinstance(equation, Lagged)
    if _estimates_delta(model):
        series = np.broadcast_to(residuals.T, (theta.shape[1], len(residuals)))
        columns = list(map(equation.term_values, map(model.split, theta.T), series))
        return np.stack(columns, axis=-1)
    terms = equation.term_values(model.split(theta[:, 0]), residuals.ravel())
    return terms.reshape(-1, *residuals.shape)


def power_means(values: Floats, highest: int) -> Floats:
    """Means of (term, time, column) to the powers 1..highest, as (column, term, power - 1)."""
    sums = np.zeros((len(values), highest, values.shape[2]))
    _add_powers(np.ascontiguousarray(values), np.empty(values.shape[2]), sums)
    return np.asarray(sums.transpose(2, 0, 1) / values.shape[1])


def _lags(model: Model) -> int:
    return max(model.arch, model.garch)


def _estimates_delta(model: Model) -> bool:
    return "delta" in model.names


class _Pattern(NamedTuple):
    """Monomial g of degree up to m is monomial `parent[g]` times u[`variable[g]`].

    Each matrix entry is the coefficient of monomial `source` in E(c'u)^degree: `orderings` times
    the expected product of its c's.
    """

    parent: Indices
    variable: Indices
    orderings: Floats
    row_start: Indices
    column: Indices
    source: Indices


@lru_cache(maxsize=32)
def _pattern(lags: int, power: int) -> _Pattern:
    by_degree = [list(combinations_with_replacement(range(lags), k)) for k in range(power + 1)]
    monomials = [monomial for group in by_degree for monomial in group]
    number = {monomial: place for place, monomial in enumerate(monomials)}
    state = {monomial: place for place, monomial in enumerate(by_degree[power])}
    cells = []
    for monomial, column in state.items():
        shifted = [variable - 1 for variable in monomial if variable]
        for factor in by_degree[power - len(shifted)]:
            cells.append((state[tuple(sorted([*shifted, *factor]))], column, number[factor]))
    orderings = [
        math.factorial(len(monomial)) / math.prod(map(math.factorial, Counter(monomial).values()))
        for monomial in monomials
    ]
    parents = np.array([number[monomial[:-1]] for monomial in monomials], np.uint32)
    variables = np.array([monomial[-1] if monomial else 0 for monomial in monomials], np.uint32)
    rows, columns, sources = np.array(sorted(cells), np.uint32).T.copy()
    row_starts = np.searchsorted(rows, np.arange(len(state) + 1)).astype(np.uint32)
    return _Pattern(parents, variables, np.array(orderings), row_starts, columns, sources)


@kernel
def _add_powers(values: Floats, running: Floats, sums: Floats) -> None:
    for term in range(values.shape[0]):
        for t in range(values.shape[1]):
            for column in range(len(running)):
                running[column] = 1.0
            for power in range(sums.shape[1]):
                for column in range(len(running)):
                    running[column] *= values[term, t, column]
                    sums[term, power, column] += running[column]


@kernel
def _radii(
    alphas: Floats,
    betas: Floats,
    moments: Floats,
    parent: Indices,
    variable: Indices,
    orderings: Floats,
    row_start: Indices,
    column: Indices,
    source: Indices,
    radii: Floats,
) -> None:
    """A product of c's is a polynomial in each z_k alone, as at most one z_k is ever non-zero."""
    power = moments.shape[2]
    polynomials = np.zeros((len(parent), power + 1))
    polynomials[0, 0] = 1.0
    for case in range(len(radii)):
        expected = np.zeros(len(parent))
        for term in range(alphas.shape[1]):
            for g in range(1, len(parent)):
                a, b = alphas[case, term, variable[g]], betas[case, variable[g]]
                polynomials[g, 0] = b * polynomials[parent[g], 0]
                for k in range(1, power + 1):
                    value = b * polynomials[parent[g], k] + a * polynomials[parent[g], k - 1]
                    polynomials[g, k] = value
                    expected[g] += value * moments[case, term, k - 1]
        for g in range(len(parent)):
            expected[g] = orderings[g] * (expected[g] + polynomials[g, 0])
        radii[case] = _perron_root(expected, row_start, column, source)


@helper
def _perron_root(values: Floats, row_start: Indices, column: Indices, source: Indices) -> float:
    """The spectral radius of a sparse non-negative matrix, by power iteration."""
    size, total = len(row_start) - 1, 0.0
    for g in range(1, len(values)):
        total += values[g]
    if not 0 < total < np.inf:
        return 0.0 if total == 0 else np.nan
    vector, image = np.zeros(size), np.zeros(size)
    vector[0], root = 1.0, 0.0
    for _ in range(_MAX_STEPS):
        root = change = 0.0
        for i in range(size):
            total = 0.0
            for entry in range(np.uint64(row_start[i]), np.uint64(row_start[i + 1])):
                total += values[source[entry]] * vector[column[entry]]
            image[i] = total
            root += total
        scale = 1 / root
        for i in range(size):
            # A full step would cycle for ever where the lags in use share a factor.
            step = 0.8 * (image[i] * scale - vector[i])
            # Entries that die out must not turn subnormal, which is a hundred times slower.
            vector[i] = max(vector[i] + step, 1e-150)
            change += abs(step)
        if change < 1e-12:
            break
    # Steps run out only where another eigenvalue nearly ties, as with beta1 = 0 and a tiny alpha.
    # The relative error is then below 1 / _MAX_STEPS, however small the gap.
    return root
