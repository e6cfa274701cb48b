"""What touches disk: readers, bundled samples and the Zarr store. Only `sample` is public."""

from typing import TYPE_CHECKING, Literal, overload

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["sample"]


@overload
def sample(name: Literal["stocks", "desk"]) -> "pd.DataFrame": ...  # type: ignore[overload-overlap]
@overload
def sample(name: str) -> "pd.Series[float]": ...
def sample(name: str) -> "pd.Series[float] | pd.DataFrame":
    """The percent log returns of a bundled series, as the command line reads `sample:NAME`.

    "wti" is crude oil from 1986 to 2019, on its dates. "dem2gbp" is the undated GARCH benchmark.
    The simulated "stocks" and "desk" are tables: of prices, and of profits with their VaR and ES.
    """
    # Imported here, to keep the command line's help quick.
    import pandas as pd

    from .options import ReadOptions
    from .readers.inputs import file_of
    from .readers.reading import read
    from .series import Series

    if name in ("stocks", "desk"):
        return pd.read_csv(file_of(f"sample:{name}"), index_col="date", parse_dates=True)
    [found] = read(f"sample:{name}", ReadOptions())
    assert isinstance(found, Series)
    dates = None if found.dates is None else pd.DatetimeIndex(found.dates, name="date")
    return pd.Series(found.returns, dates, name=name)
