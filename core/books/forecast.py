"""From the views of a portfolio to its `Forecast` and its `BookSummary`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats
from ..combination.members import short_names
from ..forecasting.forecast import Forecast, date_texts, plain
from ..forecasting.future import Future
from ..forecasting.innovations import Residuals
from ..forecasting.intervals import COVERAGE
from ..forecasting.options import column, main_tail
from ..forecasting.soundness import soundness_warnings
from ..forecasting.steps import FAN
from ..forecasting.summary import thin_tail_warnings
from ..presentation.formatting import amount, some
from .allocation import shares
from .scenarios import Scenarios, draw_scenarios
from .summary import BookSummary, Row
from .views import Views, book_models

_CORRELATED, _WORST_DAYS, _RECENT_DAYS = 10, 10, 60
_VIEWS_APART = 1.5


def forecast_book(
    views: Views, horizon: int, tails: list[float], future: Future, seed: int
) -> tuple[Forecast, BookSummary]:
    with np.errstate(all="ignore"):
        scenarios = draw_scenarios(views, horizon, seed) if horizon > 1 else None
        forecast = _forecast(views, scenarios, tails, future)
        return forecast, _summary(views, scenarios, forecast)


def _forecast(
    views: Views, drawn: Scenarios | None, tails: list[float], future: Future
) -> Forecast:
    mean, variance = (float(of[-1]) for of in views.average)
    profits = [mean + variance**0.5 * views.standardised, *(drawn.totals[1:] if drawn else [])]
    variances = np.r_[variance, drawn.variances[1:] if drawn else []]
    past, texts = views.book.dates, list[Any]([None] * (len(profits) + 1))
    if past is not None and future.dates is not None:
        texts = date_texts(np.r_[past[-1], future.dates])
    rows, fan = [], []
    for step, of in enumerate(map(Residuals, profits)):
        row = {"mean": mean, "variance": variances[step], "volatility": variances[step] ** 0.5}
        row["cumulative_mean"] = mean * (step + 1)
        row["cumulative_variance"] = variances[: step + 1].sum()
        row |= _risks(of, tails)
        rows.append(
            {"step": step + 1, "date": texts[step + 1]} | {k: plain(v) for k, v in row.items()}
        )
        fan.append(list(map(plain, of.quantile(np.array(FAN)))))
    notes = [
        "VaR and ES are losses in money. The variance is the average of two views: models of the"
        " portfolio's own profit, and models of each series joined by DCC. The tails are those of"
        " the residuals."
    ]
    if drawn:
        notes += [
            "Beyond one step they are those of the whole profit on positions that are held, from"
            f" {len(drawn.positions):,} paths of resampled days."
        ]
    return Forecast(
        origin=texts[0],
        after=len(views.book),
        tails=tails,
        distribution="residuals",
        paths=len(drawn.positions) if drawn else 0,
        simulated=["variance"] * bool(drawn),
        coverage=COVERAGE,
        draws=0,
        failed=0,
        rows=rows,
        fan={f"{p:g}": list(of) for p, of in zip(FAN, zip(*fan, strict=True), strict=True)},
        notes=notes,
        warnings=[
            *thin_tail_warnings(len(views.book), tails[0]),
            *_doubts(views),
            *(
                f"In the portfolio's profit: {of}"
                for of in soundness_warnings(views.profit, variances)
            ),
            *future.warnings,
        ],
    )


def _risks(profits: Residuals, tails: list[float]) -> dict[str, float]:
    pairs = zip(tails, *profits.tail(np.array(tails)), strict=True)
    return {
        column(measure, tail): -float(value)
        for tail, *both in pairs
        for measure, value in zip(("var", "es"), both, strict=True)
    }


def _doubts(views: Views) -> Iterator[str]:
    if views.unsound:
        yield f"Do not rely on this forecast: every model of {some(views.unsound)} is degenerate."
    low, high = sorted(float(variance[-1]) ** 0.5 for _, variance in views.each.values())
    if high > _VIEWS_APART * low:
        yield (
            f"The two views disagree: one gives a volatility of {amount(low)}, and the other"
            f" {amount(high)}. The forecast lies between them, and is less sure than usual."
        )


def _summary(views: Views, drawn: Scenarios | None, forecast: Forecast) -> BookSummary:
    book, tails = views.book, forecast.tails
    mean, weights = (of[-1] * book.amounts / 100 for of in views.moments)
    own = [m + w * of.residuals for m, w, of in zip(mean, weights, views.series, strict=True)]
    covariances = weights * (views.correlations @ weights)
    first = _contributions(
        views, forecast.rows[0], views.residuals * weights, covariances, own, tails
    )
    last = first
    if drawn:
        shocks, each = drawn.positions - drawn.positions.mean(axis=0), list(drawn.positions.T)
        last = _contributions(views, forecast.rows[-1], shocks, drawn.covariances, each, tails)
    total: Any = forecast.rows[0]
    var = column("var", main_tail(tails))
    largest = [row["series"] for row in sorted(first, key=lambda row: -abs(row[var]))[:_CORRELATED]]
    places = {name: book.names.index(name) for name in largest}
    dates = None if book.dates is None else date_texts(book.dates)
    return BookSummary(
        positions=book.positions,
        gross=float(np.abs(book.amounts).sum()),
        net=float(book.amounts.sum()),
        contributions=first,
        horizon_contributions=last,
        diversification={
            key: sum(row[f"standalone_{key}"] for row in first) - total[key]
            for key in (column(measure, tail) for tail in tails for measure in ("var", "es"))
        },
        views={name: float(variance[-1]) ** 0.5 for name, (_, variance) in views.each.items()},
        dcc={"a": views.dcc.a, "b": views.dcc.b},
        correlations={
            one: {other: float(views.correlations[i, j]) for other, j in places.items()}
            for one, i in places.items()
        },
        worst_days=_worst_days(views, dates),
        recent_var=_recent_var(views, dates, main_tail(tails)),
        notes=list(_left_out(views)),
    )


def _contributions(
    views: Views,
    total: Row,
    shocks: Floats,
    covariances: Floats,
    own: list[Floats],
    tails: list[float],
) -> list[Row]:
    """`own` holds the scenarios of each position's profit."""
    book, parts = views.book, shares(shocks, covariances, tails)
    rows: list[Row] = []
    for k, (name, position) in enumerate(zip(book.names, book.amounts.tolist(), strict=True)):
        row = {"series": name, "step": total["step"], "position": position}
        row |= {key: float(share[k] * (total[key] or np.nan)) for key, share in parts.items()}
        alone = _risks(Residuals(own[k]), tails)
        rows.append(row | {f"standalone_{key}": value for key, value in alone.items()})
    rows += [
        dict.fromkeys(rows[0], 0.0) | {"series": name, "step": total["step"]} for name in book.idle
    ]
    return sorted(rows, key=lambda row: -row[column("var", main_tail(tails))])


def _worst_days(views: Views, dates: list[str] | None) -> list[Row]:
    book, rows = views.book, []
    for day in np.argsort(book.profit, kind="stable")[:_WORST_DAYS].tolist():
        losses = -book.returns[day] * book.amounts / 100
        when = {"date": dates[day] if dates else f"day {day + 1:,}", "loss": float(losses.sum())}
        rows.append(when | {"series": book.names[losses.argmax()], "its_loss": float(losses.max())})
    return rows


def _recent_var(views: Views, dates: list[str] | None, tail: float) -> dict[str, float]:
    mean, variance = (of[-_RECENT_DAYS:] for of in views.average)
    var = -(mean + np.sqrt(variance) * Residuals(views.standardised).quantile(np.array([tail])))
    return dict(zip(dates[-_RECENT_DAYS:], var.tolist(), strict=True)) if dates else {}


def _left_out(views: Views) -> Iterator[str]:
    blends = zip([*views.book.names, "the profit"], [*views.series, views.profit], strict=True)
    kept = {name: {fit.model for fit in blend.fits} for name, blend in blends}
    for model, label in zip(book_models(), short_names(book_models()), strict=True):
        if lacking := [name for name, models in kept.items() if model not in models]:
            yield f"{label} is degenerate on {some(lacking)}, and is left out there."
