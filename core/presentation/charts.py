"""Pictures as plain data. A family says what to show, and the report draws it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_POINTS = 3000

Kind = Literal["line", "context", "guide", "band", "bars", "points", "marks"]


@dataclass(frozen=True)
class Layer:
    """A "context" line is faint, a "guide" is dashed, and a "band" fills from `y` to `upper`."""

    kind: Kind
    label: str
    x: list[float]
    y: list[float]
    upper: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Chart:
    """With `dates`, x counts days from 1970. `ticks` name the positions 0, 1, 2, ..."""

    title: str
    caption: str
    x_label: str
    y_label: str
    layers: list[Layer]
    wide: bool = False
    dates: bool = False
    ticks: list[str] = field(default_factory=list)
    test: str = ""
    """The test that it belongs to, where its family's tests bear on different questions."""


def layer(kind: Kind, label: str, x: ArrayLike, y: ArrayLike, upper: ArrayLike = ()) -> Layer:
    """Make a layer from arrays. A long one is thinned to what a screen can show."""
    across, low, high = (np.asarray(values, float) for values in (x, y, upper))
    keep = _extremes(low)
    high = high[keep] if len(high) else high
    return Layer(kind, label, across[keep].tolist(), low[keep].tolist(), high.tolist())


def _extremes(y: NDArray[Any]) -> NDArray[np.intp]:
    """Both ends, and the lowest and highest point of each stretch, so that no spike is lost."""
    if len(y) <= MAX_POINTS:
        return np.arange(len(y))
    width = -(-2 * len(y) // MAX_POINTS)
    stretches = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    ends = [0, len(y) - 1]
    return np.unique(np.r_[ends, starts + stretches.argmin(1), starts + stretches.argmax(1)])
