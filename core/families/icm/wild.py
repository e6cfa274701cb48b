"""What `igs` and `picm` share: two series of residuals, their wild bootstrap, and six tests."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ... import bootstrap
from ...arrays import Floats
from ...errors import NotApplicable
from ...estimation.qmle import Estimate
from ...kernels.compiled import kernel
from ...results import Draws, TestResult

Multiplier = Literal["rademacher", "mammen"]

PARTS = ("mean", "variance")
WEIGHTS = ("indicator", "exponential")

_ROOT5 = np.sqrt(5)

# Statistics are of order 0.01 to 1. Below this, the regression has left only rounding noise.
_VANISHED = 1e-16


def previous_returns(fit: Estimate) -> tuple[Floats, slice]:
    """z_t = y_{t-1}, and the residuals that have one: all but the first, unless the mean is AR."""
    z = fit.y[max(fit.model.conditioned - 1, 0) : -1]
    if z.std() < 1e-12:
        raise NotApplicable("All returns but the last are equal, so they can predict nothing.")
    return z, slice(fit.n - len(z), None)


def orthonormal(columns: Floats) -> Floats:
    """A basis of the span of `columns`, which may be collinear and in any units."""
    norms = np.sqrt(np.einsum("tk,tk->k", columns, columns))
    if not np.isfinite(norms).all():
        raise NotApplicable("The fitted variance or its derivatives overflow.")
    if not norms.any():
        return columns[:, :0]
    vectors, values, _ = np.linalg.svd(columns / np.where(norms, norms, 1), full_matrices=False)
    return np.ascontiguousarray(vectors[:, values > 1e-8 * values[0]])


@dataclass(frozen=True, eq=False)
class Marks:
    """Residuals v of the mean and the variance. With multipliers U, a draw of each is

        U v - effect (errors' U),

    where `errors` turn the multipliers into errors of estimation, which move v by `effect`.
    """

    residuals: tuple[Floats, ...]
    effects: tuple[Floats, ...]
    errors: tuple[Floats, ...]

    @classmethod
    def projected(cls, residuals: tuple[Floats, ...], bases: tuple[Floats, ...]) -> "Marks":
        """Draws that are the residuals of U v, regressed on an orthonormal basis."""
        errors = (basis * v[:, None] for basis, v in zip(bases, residuals, strict=True))
        return cls(residuals, bases, tuple(errors))

    @property
    def n(self) -> int:
        return len(self.residuals[0])

    @property
    def batch(self) -> int:
        """Draws at a time: many for speed, but few enough for memory when n is large."""
        return 64 if self.n <= 10_000 else 16 if self.n <= 200_000 else 4

    def observed(self) -> Floats:
        return self._multiplied(np.ones((self.n, 1)))

    def drawn(self, stream: bootstrap.Stream, draws: range, multiplier: Multiplier) -> Floats:
        """A column for each draw's mean, then one for each variance."""
        if multiplier == "rademacher":
            words = stream.sample(draws, lambda rng: rng.bit_generator.random_raw(-(-self.n // 64)))
            bits = np.unpackbits(words.view(np.uint8), axis=1, count=self.n)
            low, high = -1.0, 1.0
        else:  # Mammen's two points (eq. 12).
            bits = stream.sample(draws, lambda rng: rng.random(self.n) < (1 - 1 / _ROOT5) / 2)
            low, high = (1 - _ROOT5) / 2, (1 + _ROOT5) / 2
        multipliers: Floats = bits.T.astype(np.float64, order="C")
        multipliers *= high - low
        multipliers += low
        return self._multiplied(multipliers)

    def _multiplied(self, multipliers: Floats) -> Floats:
        marks = np.empty((self.n, len(PARTS), multipliers.shape[1]))
        for part, values in enumerate(self.residuals):
            errors = self.errors[part].T @ multipliers
            _fill(marks, part, values, multipliers, self.effects[part], errors)
        return marks.reshape(self.n, -1)


@kernel
def _fill(
    marks: Floats, part: int, values: Floats, multipliers: Floats, effects: Floats, errors: Floats
) -> None:
    """marks[:, part] = multipliers * values - effects @ errors, in one pass through memory."""
    for t in range(len(values)):
        row, value = marks[t, part], values[t]
        for draw in range(len(row)):
            row[draw] = multipliers[t, draw] * value
        for k in range(len(errors)):
            effect = effects[t, k]
            for draw in range(len(row)):
                row[draw] -= effect * errors[k, draw]


def by_test(norms: list[Floats], mean_squares: Floats) -> Draws:
    """The six statistics, from each weight's norm of each column of marks."""
    statistics: Draws = {}
    for weight, norm in zip(WEIGHTS, norms, strict=True):
        mean, variance = (norm / np.maximum(mean_squares, 1e-12)).reshape(len(PARTS), -1)
        parts = {"mean": mean, "variance": variance, "joint": mean + variance}
        statistics |= {f"{part}.{weight}": values for part, values in parts.items()}
    return statistics


def tests(
    blank: TestResult, past: str, observed: Draws, draws: Draws, variance_notes: list[str]
) -> list[TestResult]:
    """Complete `blank`, which bears the family's name, for each statistic."""
    results = []
    predicted = {"mean": "the shock", "variance": "the error of the fitted variance"}
    predicted["joint"] = " or ".join(predicted.values())
    for name, [value] in observed.items():
        part, weight = name.split(".")
        fields: dict[str, Any] = {
            "name": f"{blank.name}.{name}",
            "label": f"{blank.label} {part}, {weight} weight",
            "null": f"No function of {past} predicts {predicted[part]}.",
        }
        test = replace(blank, **fields, notes=blank.notes + variance_notes * (part != "mean"))
        if value > _VANISHED:
            results.append(bootstrap.with_pvalue(test, float(value), draws[name]))
        else:
            reason = "The returns take so few values that the model leaves nothing to test."
            results.append(replace(test, skipped=reason, notes=[]))
    return results
