"""A series of returns, with an account of how it was read."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from .options import MONEY, Kind


@dataclass(frozen=True)
class Provenance:
    """Where a series came from and what was done to it."""

    name: str
    source: str
    sha256: str
    kind: Kind
    dropped: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def in_money(self) -> bool:
        """Whether the series is a profit in money. A loss has had its sign turned."""
        return self.kind in MONEY

    @property
    def in_percent(self) -> bool:
        """Whether the series is known to be 100 x log returns."""
        return self.kind in ("prices", "simple-returns")


@dataclass(frozen=True)
class Unreadable:
    """A series that could not be read. The reason is a whole message, with file and line."""

    name: str
    source: str
    reason: str


@dataclass(frozen=True, eq=False)
class Series:
    returns: Floats
    dates: NDArray[np.datetime64] | None
    provenance: Provenance
    columns: dict[str, Floats] = field(default_factory=dict)
    """Other columns of the input on the date of each return, NaN where a cell is missing."""
    holes: list[int] = field(default_factory=list)
    """For each row that has a forecast but no value, the place of the return after it."""

    @property
    def span(self) -> tuple[str | None, str | None]:
        """The dates of the first and last return, with the time of day if any has one."""
        if self.dates is None:
            return None, None
        daily = (self.dates == self.dates.astype("datetime64[D]")).all()
        first, last = np.datetime_as_string(self.dates[[0, -1]], unit="D" if daily else "s")
        return str(first), str(last)

    def __str__(self) -> str:
        first, last = self.span
        period = f", {first} to {last}" if first else ""
        origin = self.provenance
        return f"{origin.name} in {origin.source}: {len(self.returns):,} returns{period}"
