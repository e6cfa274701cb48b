"""The settings of a validation of the user's own forecasts. No numerical library loads."""

import re
from typing import NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from ...core.errors import InputError
from ...core.forecasting.options import MAX_HORIZON, Tails, checked_tails
from ...data.options import Kind, Texts
from .stored import BACKTEST_TABLES, StoredJob

MEASURES = ("var", "es", "volatility", "pit")

_MOST_COLUMNS = 100


class Named(NamedTuple):
    measure: str
    column: str
    tail: float | None


class ValidateJob(StoredJob):
    """Which columns hold forecasts, and how they are judged."""

    COMMAND = "validate"

    var: Texts = Field(
        default=[], description="a column of value at risk, as COLUMN@TAIL; repeatable"
    )
    es: Texts = Field(
        default=[], description="a column of expected shortfall, as COLUMN@TAIL; repeatable"
    )
    volatility: Texts = Field(
        default=[], description="a column of forecast standard deviations; repeatable"
    )
    pit: Texts = Field(
        default=[],
        description="a column of the forecast distribution function at the outcome; repeatable",
    )
    tail: Tails = Field(
        default=[], description="the tail probability of columns without @TAIL: 0.01 for 99%"
    )
    horizon: int | None = Field(
        default=None, ge=1, le=MAX_HORIZON, description="the days that each forecast covers"
    )
    fail_on_reject: bool = Field(
        default=False, description="exit with status 3 if any forecasts are rejected"
    )

    @field_validator("kind")
    @classmethod
    def _as_given(cls, kind: Kind | None) -> Kind | None:
        """Logarithms of the outcomes would not be in the units of their forecasts."""
        return "returns" if kind == "simple-returns" else kind

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if not 0 < sum(len(getattr(self, measure)) for measure in MEASURES) <= _MOST_COLUMNS:
            raise InputError(
                f"Name 1 to {_MOST_COLUMNS} columns of forecasts, with --var COLUMN@TAIL, --es,"
                " --volatility or --pit."
            )
        if len(self.columns) < sum(map(len, self.models.values())):
            raise InputError("A column of forecasts is named twice. Name each once.")
        return self

    @property
    def models(self) -> dict[str, list[Named]]:
        """By their first column. The k-th column of each kind and tail is the k-th model's."""
        kinds: dict[tuple[str, float | None], list[Named]] = {}
        for measure in MEASURES:
            for named in (self._named(measure, text) for text in getattr(self, measure)):
                kinds.setdefault((measure, named.tail), []).append(named)
        count = max(map(len, kinds.values()))
        models = [[of[k] for of in kinds.values() if k < len(of)] for k in range(count)]
        names = [own[0].column for own in models]
        return {
            name + f" ({k + 1})" * (name in names[:k]): own
            for k, (name, own) in enumerate(zip(names, models, strict=True))
        }

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(named.column for own in self.models.values() for named in own))

    @property
    def tables(self) -> list[str]:
        return BACKTEST_TABLES

    def _named(self, measure: str, text: str) -> Named:
        if measure not in ("var", "es"):
            return Named(measure, text, None)
        if given := re.fullmatch(r"(.+)@([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)(%?)", text):
            tail = float(given[2]) / (100 if given[3] else 1)
            return Named(measure, given[1], checked_tails([tail])[0])
        if len(self.tail) != 1:
            raise InputError(
                f"--{measure} {text} needs its tail probability, which is never guessed. For a"
                f" level of 99%, write --{measure} {text}@0.01, or give one --tail."
            )
        return Named(measure, text, self.tail[0])
