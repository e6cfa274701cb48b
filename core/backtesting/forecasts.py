"""Forecasts of past days beside their outcomes, whoever made them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from ..arrays import Floats
from ..forecasting.innovations import Innovations
from ..forecasting.losses import fz0, qlike, tick
from ..forecasting.options import column
from ..series.sample import Dates
from .transforms import inside_the_unit_interval


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Each array has a value for each day. VaR and ES are positive losses, by tail probability."""

    outcomes: Floats
    var: dict[float, Floats]
    es: dict[float, Floats] = field(default_factory=dict)
    mean: Floats | None = None
    variance: Floats | None = None
    probability: Floats | None = None
    """The forecast distribution function at the outcome."""
    innovations: Innovations | None = None
    """The distribution of (outcome - mean) / volatility that the forecasts assume."""
    dates: Dates | None = None
    first: int = 1
    """The number of the first day in the whole series, counted from 1."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    transform_tails: list[float] = field(default_factory=list)
    """Tails without a VaR, at which `probability` tells the hits."""
    density: bool = False
    """Whether the verdict is on the whole distribution, and not only on its tails."""
    numbers: list[int] | None = None
    """The number of each day, where they do not follow each other."""
    regulatory: list[dict[str, Any]] | None = None
    """The `regulatory_counts`, where these days alone do not give them."""
    horizon: int = 1
    """The days that each outcome covers."""
    caveat: str = ""
    """What must stand beside any verdict on them."""

    @classmethod
    def of_columns(
        cls,
        columns: Mapping[str, ArrayLike],
        dates: list[str] | None,
        first: int,
        numbers: list[int] | None = None,
    ) -> Self:
        """Undo `columns`."""
        arrays = {name: np.asarray(values, float) for name, values in columns.items()}
        var, es, hit = (
            {float(n.partition("_")[2]): of for n, of in arrays.items() if n.startswith(prefix)}
            for prefix in ("var_", "es_", "hit_")
        )
        moments = arrays.get("mean"), arrays.get("variance")
        days = np.array(dates, "datetime64[s]") if dates else None
        return cls(
            arrays["return"],
            var,
            es,
            *moments,
            arrays.get("pit"),
            dates=days,
            first=first,
            transform_tails=sorted(hit.keys() - var.keys()),
            density="pit" in arrays,
            numbers=numbers,
        )

    def __len__(self) -> int:
        return len(self.outcomes)

    @property
    def tails(self) -> list[float]:
        """Those at which there are hits."""
        return sorted({*self.var, *self.transform_tails})

    @property
    def day_numbers(self) -> list[int]:
        return self.numbers or list(range(self.first, self.first + len(self)))

    def on(self, numbers: list[int]) -> "Forecasts":
        """On some of its days."""
        rows = np.searchsorted(self.day_numbers, numbers)
        columns = {name: values[rows] for name, values in self.columns().items()}
        return Forecasts.of_columns(columns, None, numbers[0], numbers)

    def hits(self, tail: float) -> NDArray[np.bool_]:
        if tail in self.transform_tails and self.probability is not None:
            return self.probability < tail
        return self.outcomes < -self.var[tail]

    def against(self, tail: float) -> tuple[Floats, Floats]:
        """The outcomes and their VaR. Without a VaR, the same for the transforms' normal scores."""
        if tail in self.transform_tails and self.probability is not None:
            scores = ndtri(inside_the_unit_interval(self.probability))
            return scores, np.full(len(self), -ndtri(tail))
        return self.outcomes, self.var[tail]

    def columns(self) -> dict[str, Floats]:
        """By the names that they have in the outputs."""
        volatility = None if self.variance is None else np.sqrt(self.variance)
        found = {"return": self.outcomes, "mean": self.mean, "variance": self.variance}
        found["volatility"] = volatility
        for tail in sorted({*self.var, *self.es}):
            found |= {
                column("var", tail): self.var.get(tail),
                column("es", tail): self.es.get(tail),
            }
        if self.density:
            found["pit"] = self.probability
            found |= {
                column("hit", tail): self.hits(tail).astype(float) for tail in self.transform_tails
            }
        return {name: values for name, values in found.items() if values is not None}

    def losses(self) -> dict[str, Floats]:
        """Each day's QLIKE, tick and FZ0 losses, as far as the forecasts give them."""
        y, found = self.outcomes, {}
        if self.variance is not None:
            found["qlike"] = qlike(y if self.mean is None else y - self.mean, self.variance)
        for tail, var in sorted(self.var.items()):
            found[column("tick", tail)] = tick(y, var, tail)
            if tail in self.es:
                found[column("fz0", tail)] = fz0(y, var, self.es[tail], tail)
        return found
