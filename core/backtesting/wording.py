"""A backtest's verdict in words, the same in the library, the terminal and the report."""

from ..forecasting.options import main_tail, percent
from ..presentation.formatting import bootstrap_pvalue, listing
from .findings import could_miss
from .summary import BacktestSummary


def subject(found: BacktestSummary) -> str:
    """What was judged, such as "VaR and ES"."""
    record = found.record
    parts = {"VaR": record.var, "ES": record.es, "density": record.density}
    parts["volatility"] = record.variance is not None and not found.tails
    return listing([name for name, given in parts.items() if given])


def forecasts_verdict(found: BacktestSummary, level: float, whose: str) -> str:
    """Are these forecasts right?"""
    rejected, judged = found.rejected(level), f"{whose} {subject(found)} forecasts"
    if rejected is None and not found.caveat:
        return f"{judged} are not judged: the simulations are too few for {percent(level)}."
    shown = bootstrap_pvalue(found.pvalue, found.simulations or found.draws)
    state = "rejected" if rejected else "not rejected"
    return f"{judged} are {state} (p-value {shown}, for all tests together). {found.caveat}".strip()


def reasons(found: BacktestSummary, level: float) -> list[str]:
    """The faults of rejected forecasts, or else what speaks against trusting them."""
    alone = sorted((of for of in found.tests if of.rejects(level)), key=lambda of: of.pvalue or 0)
    if found.rejected(level):
        names = listing([test.label.replace(", ", " at ") for test in alone[:3]])
        unnamed = [f"No one fault stands out. The smallest p-values are those of {names}."]
        return [fault.text for fault in found.faults(level)] or unnamed * bool(alone)
    some = [f"Taken alone, {len(alone)} of the {len(found.tests)} tests would reject."]
    if not found.tails:
        return some * bool(alone) + ["Without a VaR, only its level and its reaction are tested."]
    return some * bool(alone) + [could_miss(found.days, main_tail(found.tails), level)]


def model_verdict(found: BacktestSummary, level: float) -> str | None:
    """Is the model right? None without its bootstrap."""
    if not (found.draws and found.simulations):
        return None
    rejected, question = found.model_rejected(level), "Allowing for its errors of estimation,"
    if rejected is None:
        return f"To judge the model itself at {percent(level)}, the backtest needs more draws."
    shown = bootstrap_pvalue(found.model_pvalue, found.draws - found.failed)
    if rejected:
        return f"{question} the backtest rejects the model itself (p-value {shown})."
    text = f"{question} the backtest does not reject the model itself (p-value {shown})"
    cause = ", so estimating it on a longer window may mend the forecasts"
    return f"{text}{cause * bool(found.rejected(level))}."


def verdict(found: BacktestSummary, level: float, whose: str) -> str:
    parts = forecasts_verdict(found, level, whose), *reasons(found, level)
    return " ".join(filter(None, [*parts, model_verdict(found, level)]))
