"""Named arrays with named dimensions: the little of an xarray Dataset that a stage needs.

To import xarray and Zarr takes longer than to check a series, so the stages do without them.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NOT_IN_KEYS = "*"  # It computes no number.


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]


class Dataset(Mapping[str, Variable]):
    """Each array is given as `(dimensions, values)`, or a coordinate by its values alone.

    As in xarray, to iterate gives the arrays that are no coordinates, and a name finds either kind.
    """

    def __init__(
        self,
        arrays: Mapping[str, Any] | None = None,
        coords: Mapping[str, Any] | None = None,
        attrs: Mapping[str, Any] | None = None,
    ) -> None:
        self.variables: dict[str, Variable] = {}
        self.sizes: dict[str, int] = {}
        self.coords, self.attrs = list(coords or {}), dict(attrs or {})
        for name, given in (arrays or {}).items():
            self[name] = given
        for name, given in (coords or {}).items():
            self[name] = given if _has_dimensions(given) else (name, given)

    def __setitem__(self, name: str, given: tuple[Any, Any]) -> None:
        dims = (given[0],) if isinstance(given[0], str) else tuple(given[0])
        values = np.asarray(given[1])
        for dimension, size in zip(dims, values.shape, strict=True):
            if self.sizes.setdefault(dimension, size) != size:
                raise ValueError(f"{name} has {size} of {dimension}, not {self.sizes[dimension]}.")
        self.variables[name] = Variable(dims, values)

    def __getitem__(self, name: str) -> Variable:
        return self.variables[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.variables if name not in self.coords)

    def __len__(self) -> int:
        return len(self.variables) - len(self.coords)


def _has_dimensions(given: Any) -> bool:
    """A tuple of two labels, such as two tail probabilities, has none."""
    return isinstance(given, tuple) and len(given) == 2 and np.ndim(given[1]) > 0
