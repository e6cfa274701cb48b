"""Comparisons of forecasts as tables, and in words."""

from itertools import combinations

from ..forecasting.options import percent
from ..presentation.formatting import MISSING, Table, amount, listing, number, pvalue
from .comparison import Comparison, Comparisons, fewest_days

_LOSSES = {"qlike": "QLIKE", "tick": "tick", "fz0": "FZ0", "realised": "QLIKE, measure"}


def mean_losses(found: Comparisons) -> Table | None:
    """Each mean loss, with its p-value in the model confidence set."""

    def cell(of: Comparison | None) -> str:
        if of is None:
            return MISSING
        shown = amount(of.loss, 5)
        return shown if of.mcs_pvalue is None else f"{shown} ({pvalue(of.mcs_pvalue)})"

    losses = _losses(found)
    rows = [[name, *(cell(own.get(loss)) for loss in losses)] for name, own in found.items()]
    title = "Mean losses, lower is better"
    title += " (p-value in the model confidence set)" * bool(_tested(found))
    return Table(title, ["model", *map(loss_label, losses)], rows) if losses else None


def differences(found: Comparisons) -> Table | None:
    def cell(first: str, second: str, loss: str) -> str:
        test = found[first][loss].diebold_mariano.get(second) if loss in found[first] else None
        return f"{number(test.statistic, 3)} ({pvalue(test.pvalue)})" if test else MISSING

    losses = _tested(found)
    rows = [
        [f"{first} - {second}", *(cell(first, second, loss) for loss in losses)]
        for first, second in combinations(found, 2)
    ]
    title = "Diebold-Mariano statistics (p-values). A negative one favours the first model"
    return Table(title, ["models", *map(loss_label, losses)], rows) if losses else None


def untested(found: Comparisons) -> str:
    """Why some losses have no p-values."""
    needs: dict[int, list[str]] = {}
    for loss in _losses(found):
        if loss not in _tested(found):
            steps = int(digits) if (digits := loss.partition("_")[2][:-1]).isdecimal() else 1
            needs.setdefault(fewest_days(loss, steps), []).append(loss_label(loss))
    parts = [f"{days:,} days for {listing(names)}" for days, names in sorted(needs.items())]
    text = f"A p-value takes {'; '.join(parts)}. On fewer, it would often expel the best model."
    return text * bool(parts)


def loss_label(loss: str) -> str:
    """Of a name such as "tick_0.01", or "qlike_10d" for ten days."""
    name, _, of = loss.partition("_")
    which = f", {of[:-1]} days" if of.endswith("d") else f" {percent(float(of))}" if of else ""
    return _LOSSES[name] + which


def is_ahead(loss: str) -> bool:
    """Whether it judges several steps, or a measure: not the backtest's own outcomes."""
    return loss.endswith("d")


def split(found: Comparisons) -> list[Comparisons]:
    """The losses of the backtest's own days, and then the others."""
    return [
        {
            name: {k: of for k, of in own.items() if is_ahead(k) == ahead}
            for name, own in found.items()
        }
        for ahead in (False, True)
    ]


def _losses(found: Comparisons) -> list[str]:
    return list(dict.fromkeys(loss for own in found.values() for loss in own))


def _tested(found: Comparisons) -> list[str]:
    pairs = (pair for own in found.values() for pair in own.items())
    return list(dict.fromkeys(loss for loss, of in pairs if of.mcs_pvalue is not None))
