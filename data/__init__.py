"""What touches disk: readers, bundled samples and the Zarr store. Only `sample` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["sample"]


def sample(name: str) -> "pd.Series[float]":
    """The percent log returns of a bundled series, as the command line reads `sample:NAME`.

    "wti" is crude oil from 1986 to 2019, on its dates. "dem2gbp" is the undated GARCH benchmark.
    """
    # Imported here, to keep the command line's help quick.
    import pandas as pd

    from .options import ReadOptions
    from .readers.reading import read
    from .series import Series

    [found] = read(f"sample:{name}", ReadOptions())
    assert isinstance(found, Series)
    dates = None if found.dates is None else pd.DatetimeIndex(found.dates, name="date")
    return pd.Series(found.returns, dates, name=name)
