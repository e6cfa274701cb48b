"""The settings of the data and the model. No numerical library loads."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ...core.errors import InputError
from ...core.models.registry import MODELS, WITH_DELTA, ModelOptions, check_model
from ...core.options import CommaSeparated
from ...data.options import ReadOptions, Texts
from ...data.urls import checked_inputs
from .positions import PositionOptions
from .risk import ForecastOptions


class FitJob(PositionOptions, ForecastOptions, ModelOptions, ReadOptions):
    """What to read and what to fit."""

    inputs: Annotated[Texts, AfterValidator(checked_inputs)] = Field(min_length=1)
    model: Annotated[
        list[str], CommaSeparated, AfterValidator(lambda names: list(dict.fromkeys(names)))
    ] = Field(default=["garch"], min_length=1, description=", ".join(MODELS))

    @property
    def steps(self) -> int:
        """A book is always forecast."""
        return super().steps or int(bool(self.positions))

    @property
    def combines(self) -> bool:
        """A book's forecast is a combination of its own kind."""
        return self.combine and not self.positions

    @model_validator(mode="after")
    def _check_models(self) -> Self:
        for name in self.model:
            check_model(name, self.mean, self.arch, self.garch, self.delta)
        if self.delta is not None and not any(name in WITH_DELTA for name in self.model):
            raise InputError("--delta fixes the power of aparch. Add --model aparch, or drop it.")
        return self
