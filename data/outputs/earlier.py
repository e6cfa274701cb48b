"""The returns that an earlier run published."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...core.arrays import Floats
from ...core.series.sample import Dates
from ..files import read_json
from ..zarr_groups import decode


class Published(NamedTuple):
    source: str
    returns: Floats
    dates: Dates | None


def published_returns(out: Path) -> dict[str, Published]:
    """By series. One whose arrays are lost or damaged is left out, as are rolling windows."""
    found = {}
    for item in read_json(out / "results.json").get("results", []):
        if "group" in item and "window" not in item and item["series"] not in found:
            folder = out / "arrays.zarr" / item["group"].strip("/")
            paths = [folder / "zarr.json", *folder.glob("returns/**/*"), *folder.glob("time/**/*")]
            with suppress(OSError, ValueError, KeyError, EOFError):
                data = decode(
                    {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.is_file()}
                )
                dates = data["time"].values if "time" in data.coords else None
                found[item["series"]] = Published(
                    item["data"]["source"], data["returns"].values, dates
                )
    return found
