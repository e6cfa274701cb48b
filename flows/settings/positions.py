"""The settings of a portfolio. No numerical library loads."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...core.errors import InputError
from ...core.options import Options
from ...data.urls import checked_inputs

_ONE_SERIES = "belongs to the model of one series"
_NOT_FOR_A_BOOK = {
    "window": "rolls the check of one series. To roll a backtest, use --backtest-window",
    "search": "chooses a model, whereas a portfolio's forecast averages several",
    "forecast_dist": "cannot replace the residuals, from which a portfolio's tails come",
    "measure": _ONE_SERIES,
    "future": _ONE_SERIES,
    "mean_x": _ONE_SERIES,
    "variance_x": _ONE_SERIES,
}


def is_file(text: str) -> bool:
    """Whether an item of `--positions` names a file, as opposed to NAME=VALUE."""
    return "=" not in text or bool(re.search(r"[/\\]|\.[A-Za-z]", text.rpartition("=")[2]))


def _items(value: Any) -> list[str]:
    """Accept "book.csv", "A=1,000,B=-2", {"A": 1000}, a pandas Series, and lists of these."""
    if isinstance(value, Mapping) or hasattr(value, "items"):
        if not (items := [f"{name}={amount}" for name, amount in value.items()]):
            raise InputError("--positions is empty. Give a file, or NAME=VALUE.")
        return items
    if isinstance(value, list | tuple):
        return [item for each in value for item in _items(each)]
    if is_file(text := str(value)):
        return checked_inputs([text])
    items = [""]
    for piece in re.split("(?=,)", text):  # A comma may also stand in a name or among thousands.
        if "=" in piece and "=" in items[-1]:
            items.append(piece[1:].strip())
        else:
            items[-1] += piece
    return items


class PositionOptions(Options):
    positions: Annotated[list[str], BeforeValidator(_items)] = Field(
        default=[],
        description="money held in each series, negative if short, as a file or NAME=VALUE;"
        " repeatable. The subject becomes the portfolio",
    )

    @property
    def position_files(self) -> list[str]:
        return list(filter(is_file, self.positions))

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        for name, reason in _NOT_FOR_A_BOOK.items() if self.positions else ():
            if getattr(self, name, None):
                raise InputError(f"--{name.replace('_', '-')} {reason}. Drop it, or --positions.")
        if self.positions and getattr(self, "model", [])[1:]:
            raise InputError(
                "With --positions, --model is the one that is tested on the portfolio's profit."
                " Give one, or none."
            )
        return self
