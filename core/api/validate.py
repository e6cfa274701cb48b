"""`validate`: a verdict on forecasts that the user brings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from ..backtesting.benchmarks import PLAIN
from ..backtesting.forecasts import Forecasts
from ..backtesting.summary import summarise_backtest
from ..errors import InputError
from ..forecasting.options import COMBINED, Benchmarks, Horizon, Tails, checked_tails
from ..options import Options, Seed
from ..rolling.scheme import Scheme
from ..series.data_warnings import places
from ..series.matching import matched
from ..series.returns import as_outcomes, dates_of
from ..series.sample import Sample
from ..validation.claims import Claim, Measure, as_forecasts
from ..validation.rivals import rival_scheme
from .backtest import out_of_sample
from .backtest_result import Backtest
from .combine import all_fits, combine
from .workers import exact_products


class _Request(Options):
    tail: Tails
    horizon: Horizon | None
    benchmark: Benchmarks
    level: float = Field(gt=0, lt=1)
    seed: Seed


def validate(
    outcomes: ArrayLike,
    *,
    var: Mapping[float, ArrayLike] | None = None,
    es: Mapping[float, ArrayLike] | None = None,
    volatility: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    tail: float | Sequence[float] = (),
    horizon: int | None = None,
    benchmark: str | Sequence[str] = (),
    level: float = 0.05,
    seed: int = 0,
) -> Backtest:
    """Are these forecasts right, and if not, what is wrong?

    Each forecast stands on the row of the outcome that it is for, and one with dates is matched
    by date. Rows may be empty.

    Parameters
    ----------
    outcomes
        Returns or profits, oldest first. Pass losses with their sign turned.
    var, es
        Value at risk and expected shortfall by tail probability, as in {0.01: values}. They may be
        positive losses or negative quantiles.
    volatility
        The forecast standard deviation.
    pit
        The forecast distribution function at the outcome.
    tail
        Where `pit` is judged if there is no VaR. By default 0.01 and 0.025.
    horizon
        The days that each forecast covers. Only rows that do not overlap are then judged.
    benchmark
        "historical", "riskmetrics", a model's name or "combined". See `Backtest.compare`.
    level, seed
        The chance of rejecting right forecasts, and the seed of the simulated p-values.

    Returns
    -------
    Backtest
        With `rejected`, `pvalue`, `fault`, `exceptions`, `tests` and `warnings`.

    Examples
    --------
    >>> judged = core.validate(pnl, var={0.01: var99}, benchmark="historical")
    >>> judged.rejected, judged.fault, judged.tests["kupiec_0.01"].pvalue
    """
    given = {"horizon": horizon, "benchmark": benchmark, "level": level, "seed": seed}
    asked = _Request.parse(given | {"tail": np.ravel(tail).tolist()})
    y, index = as_outcomes(outcomes)
    claims = list(_claims({"var": var, "es": es, "volatility": volatility, "pit": pit}, index))
    if not claims:
        raise InputError("There is nothing to judge. Give var, es, volatility or pit.")
    dates = dates_of(index)
    forecasts = as_forecasts(y, dates, places(dates, index), claims, asked.tail, asked.horizon)
    with exact_products():
        summary = summarise_backtest(forecasts, seed=asked.seed)
        rivals = _rivals(forecasts, y, asked.benchmark) if asked.benchmark else {}
    days = index[np.array(forecasts.day_numbers) - 1]
    return Backtest("Your forecasts", summary, days, {}, asked.level, _rivals=rivals)


def _claims(given: dict[Measure, Any], index: "pd.Index[Any]") -> Iterator[Claim]:
    for measure, value in given.items():
        by_tail = measure in ("var", "es")
        if value is not None and by_tail and not isinstance(value, Mapping):
            raise InputError(
                f"{measure} needs its tail probability, which is never guessed: pass"
                f" {measure}={{0.01: values}} for a level of 99%."
            )
        for key, data in [] if value is None else value.items() if by_tail else [(None, value)]:
            if by_tail and not isinstance(key, float | np.floating | int):
                raise InputError(f"The keys of {measure} are tail probabilities, not {key!r}.")
            tail = checked_tails([float(key)])[0] if key is not None else None
            labels, values = matched(measure, data, index)
            if len(labels) != 1 or np.isinf(values).any():
                raise InputError(f"{measure} must be one series of finite numbers, or NaN.")
            name = labels[0] if isinstance(labels[0], str) else measure + f"[{tail}]" * by_tail
            yield Claim(measure, name, values[:, 0], tail)


def _rivals(own: Forecasts, y: Any, names: list[str]) -> dict[str, Forecasts]:
    """They see only the days that have an outcome."""
    numbers = np.flatnonzero(np.isfinite(y)) + 1
    sample, first = Sample.of(y[numbers - 1]), int(numbers.searchsorted(own.first)) + 1
    scheme = rival_scheme([replace(own, first=first)], len(sample))
    days = numbers[-scheme.days :].tolist()
    return {name: replace(_rival(name, sample, scheme), numbers=days) for name in names}


def _rival(name: str, sample: Sample, scheme: Scheme) -> Forecasts:
    if name in PLAIN:
        return PLAIN[name](sample, scheme.days, scheme.tail)
    fitted = combine(sample.y, members=None if name == COMBINED else [name])
    return out_of_sample(*all_fits(fitted), scheme)[0]
