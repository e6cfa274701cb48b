"""The report, the tables and the terminal's account of the user's own forecasts."""

from dataclasses import replace

from ...core.backtesting.regulation import counts_table, exceptions_table
from ...core.backtesting.summary import BacktestSummary, hits_table
from ...core.backtesting.wording import forecasts_verdict, reasons
from ...core.forecasting.options import main_tail, percent
from ...core.presentation.formatting import Table, listing
from ..results.outlook import outlook
from ..results.validation import Validation
from .answers import STATUSES
from .backtest import losses_tables
from .conclusion import Conclusion
from .html import environment
from .latex import document
from .risk import numbers_table, risk_tables
from .text import join, paragraphs, tabulate

_FAULTS = {
    "too_low": "too low",
    "too_high": "too high",
    "slow": "slow to react",
    "shallow": "too shallow in the tail",
}


def render_html(found: Validation, command: str) -> str:
    helpers = {
        "conclude_one": conclude_one,
        "side_by_side": _side_by_side(found),
        "subject": subject(found),
    }
    template = environment().get_template("validation.html")
    return template.render(found=found, conclusion=conclude(found), command=command, **helpers)


def render_latex(found: Validation) -> str:
    tables, name = [], found.series.provenance.name
    for model, backtest in found.backtests.items():
        tables += risk_tables(found.models[model], "", f"{model} against {name}")
        filed = [
            counts_table(backtest),
            *(exceptions_table(backtest, p) for p in backtest.tails[:1]),
        ]
        tables += [replace(of, title=f"{of.title}: {model}") for of in filed if of and of.rows]
    return document(tables + losses_tables(found.models | found.benchmarks))


def render_terminal(found: Validation) -> str:
    (first, *others), conclusion = found.backtests.values(), conclude(found)
    alone = [hits_table(first)] * bool(first.tails) + [counts_table(first)]
    tables = [
        *([] if others else alone),
        _side_by_side(found),
        *losses_tables(found.models | found.benchmarks),
    ]
    read = [note for of in found.backtests.values() for note in of.reading]
    return join(
        paragraphs(
            subject(found), " ".join(dict.fromkeys([*found.series.provenance.notes, *read]))
        ),
        *(tabulate(table) for table in tables if table),
        paragraphs(*(f"Warning: {text}" for text in found.warnings), indent="  "),
        paragraphs(conclusion.headline, conclusion.explanation),
    )


def subject(found: Validation) -> str:
    return str(found.series).replace(" returns", " outcomes")


def conclude(found: Validation) -> Conclusion:
    each = {name: conclude_one(name, of, found.level) for name, of in found.backtests.items()}
    if len(each) == 1:
        return next(iter(each.values()))
    rejected = [name for name, of in each.items() if of.status == "rejected"]
    count = f"{len(rejected)} are" if rejected[1:] else f"{len(rejected) or 'none'} is"
    headline = f"Of {len(each)} sets of forecasts, {count} rejected."
    why = [of.headline for of in each.values()]
    why += [of.caveat for of in found.backtests.values() if of.caveat]
    return Conclusion("rejected" if rejected else "not-rejected", headline, " ".join(why))


def conclude_one(name: str, found: BacktestSummary, level: float) -> Conclusion:
    rejected, faults = found.rejected(level), [_FAULTS[of.fault] for of in found.faults(level)]
    state = {True: "rejected", False: "not rejected", None: "not judged"}[rejected]
    headline = f"The forecasts in {name} are {state}" + f": {listing(faults)}" * bool(faults)
    if found.caveat:
        return Conclusion(
            "untested", f"The forecasts in {name} seem a day out of line.", _why(found, level)
        )
    return Conclusion(STATUSES[rejected], f"{headline}.", _why(found, level))


def _why(found: BacktestSummary, level: float) -> str:
    texts = [forecasts_verdict(found, level, "Your"), *reasons(found, level)]
    if found.tails:
        tail = main_tail(found.tails)
        basel = found.test("basel", tail)
        texts.append(
            f"The traffic light at {percent(tail)} is {found.traffic_light}: {basel.statistic:g} in"
            f" the last {basel.details['days']} days."
        )
    return " ".join(texts)


def _side_by_side(found: Validation) -> Table | None:
    risks = found.models | found.benchmarks
    rows = [(name, outlook(of.record(found.level))) for name, of in risks.items()]
    return numbers_table("forecasts", rows) if rows[1:] else None
