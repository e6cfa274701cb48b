"""The settings of forecasts and backtests. No numerical library loads."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...core.errors import InputError
from ...core.forecasting.options import MAX_HORIZON, REFIT, TAILS, ForecastDist, Risk, Tails
from ...core.options import Options


def _assignments(value: Any) -> list[str]:
    """Accept ["vix=20,21"] and {"vix": [20, 21]}."""
    if not isinstance(value, Mapping):
        return [str(text) for text in (value if isinstance(value, list | tuple) else [value])]
    listed = {
        name: of if hasattr(of, "__len__") and not isinstance(of, str) else [of]
        for name, of in value.items()
    }
    return [f"{name}={','.join(map(str, values))}" for name, values in listed.items()]


class ForecastOptions(Options):
    horizon: int | None = Field(
        default=None, ge=1, le=MAX_HORIZON, description="forecast this many steps ahead"
    )
    tail: Tails = Field(
        default=[],
        description="tail probability of value at risk and expected shortfall; repeatable"
        f" (default: {','.join(map(str, TAILS))})",
    )
    forecast_dist: ForecastDist | None = Field(
        default=None,
        description="the innovations of forecasts (default: the residuals, or the fitted --dist)",
    )
    future: Annotated[list[str], BeforeValidator(_assignments)] = Field(
        default=[], description="a regressor's next values, as COLUMN=1.5,1.4; repeatable"
    )

    calendar: str | None = Field(
        default=None,
        min_length=1,
        description="the trading days to come: an exchange's code, such as XNYS, or a file of"
        " holidays",
    )
    combine: bool = Field(
        default=False,
        description="forecast with an average of models: the --models if there are several, or"
        " else the standard set",
    )

    @model_validator(mode="after")
    def _check_future(self) -> Self:
        if self.future_values and not self.horizon:
            raise InputError("--future gives regressors to a forecast. Add --horizon.")
        return self

    @property
    def future_values(self) -> dict[str, list[float]]:
        values = {}
        for text in self.future:
            name, _, numbers = text.rpartition("=")
            try:
                values[name] = [float(number) for number in numbers.split(",")] if name else []
            except ValueError:
                values[name] = []
            if not values[name]:
                raise InputError(f"--future {text}: write it as COLUMN=1.5, or COLUMN=1.5,1.4,...")
        return values

    @property
    def steps(self) -> int:
        """The horizon, or 0 for no forecast. Asking for a tail asks for the next step's."""
        return self.horizon or int(
            bool(self.tail or self.forecast_dist or self.combine or self.calendar)
        )

    @property
    def risk(self) -> Risk:
        return Risk(tail=self.tail or list(TAILS), forecast_dist=self.forecast_dist)


class BacktestOptions(ForecastOptions):
    backtest: int | None = Field(
        default=None, ge=1, description="judge one-step forecasts of this many last returns"
    )
    backtest_window: int | None = Field(
        default=None, ge=1, description="estimate on this many returns (default: all earlier ones)"
    )
    refit: int | None = Field(
        default=None,
        ge=1,
        description=f"days between the backtest's refits (default: {REFIT}; a portfolio's: 250)",
    )

    @property
    def steps(self) -> int:
        return self.horizon or (
            int(self.combine or bool(self.calendar)) if self.backtest else super().steps
        )

    @model_validator(mode="after")
    def _check_backtest(self) -> Self:
        if (self.backtest_window or self.refit) and not self.backtest:
            given = "--backtest-window" if self.backtest_window else "--refit"
            raise InputError(f"{given} belongs to a backtest. Give its days with --backtest.")
        return self
