"""`report.html`: one file that needs no network, and reads as well without its script."""

import base64
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from ...core.backtesting import loss_tables, regulation
from ...core.backtesting.charts import hits_chart, light_charts
from ...core.backtesting.summary import hits_table, pvalues_table
from ...core.backtesting.wording import verdict
from ...core.books.summary import contributions_table, profit_chart, worst_days_table
from ...core.combination.spread import members_table, spread_note
from ...core.estimation.charts import residual_charts, volatility_chart
from ...core.estimation.fit import criteria_line, estimates_table, withheld_notes
from ...core.families import load_family
from ...core.forecasting.charts import forecast_charts
from ...core.forecasting.forecast import forecast_table
from ...core.presentation import formatting
from ...core.presentation.charts import Chart
from ...core.selection.path import change
from ..results.records import ModelResult, all_warnings, best_model, versions
from . import backtest, overview, portfolio, risk
from .advice import AdviceContext
from .answers import family_homes, replies
from .commands import PLACES, command_parts
from .comparison import asked, news_impact_chart
from .conclusion import conclude, conclude_all
from .figures import render_svg
from .template_cache import TemplateCache

_TEMPLATES = Path(__file__).parent / "templates"
_BOUND = re.compile(r"&lt;=(?=0\.\d)")
# What a URL or the attribute around it would misread. The rest stays, as base64 is a third longer.
_IN_A_URL = str.maketrans({"%": "%25", "#": "%23", "&": "%26", "'": "%27", '"': "'", "\n": ""})


class _Page(Template):
    def render(self, *arguments: Any, **values: Any) -> str:
        return _BOUND.sub("≤", formatting.printable(super().render(*arguments, **values)))


def render_html(checks: list[ModelResult], run: AdviceContext, command: str) -> str:
    template = environment().get_template("report.html")
    return template.render(checks=checks, series=checks[0].series, run=run, command=command)


@cache
def environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        bytecode_cache=TemplateCache(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.template_class = _Page
    formats = formatting.number, formatting.amount, formatting.pvalue, formatting.bootstrap_pvalue
    templates.filters |= {"image": _image} | {function.__name__: function for function in formats}
    # The pages' policy lets only the script with this digest run.
    script = (_TEMPLATES / "page.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates.globals |= {"script": script, "script_digest": digest, "PLACES": PLACES}
    templates.globals["LOG_KINDS"] = risk.LOG_KINDS
    templates.globals |= {
        function.__name__: function
        for function in (
            all_warnings,
            asked,
            best_model,
            change,
            command_parts,
            conclude,
            conclude_all,
            family_homes,
            news_impact_chart,
            replies,
            criteria_line,
            estimates_table,
            load_family,
            residual_charts,
            versions,
            volatility_chart,
            withheld_notes,
            forecast_table,
            hits_table,
            pvalues_table,
            overview.key_numbers,
            overview.lead_chart,
            overview.title,
            verdict,
            light_charts,
            regulation.counts_table,
            regulation.exceptions_table,
            members_table,
            spread_note,
            contributions_table,
            profit_chart,
            worst_days_table,
            portfolio.correlations_table,
            portfolio.risk_conclusion,
            risk.forecasters,
            risk.reliance,
            risk.whose,
            backtest.comparisons_of,
            loss_tables.differences,
            loss_tables.untested,
            forecast_charts,
            hits_chart,
            loss_tables.mean_losses,
            risk.forecast_notes,
            risk.models_note,
            risk.models_table,
        )
    }
    return templates


def _image(chart: Chart, wide: bool = False) -> str:
    svg = render_svg(chart, wide).decode().encode("ascii", "xmlcharrefreplace").decode()
    return "data:image/svg+xml," + svg.translate(_IN_A_URL)
