"""The stage that reports on the user's own forecasts of one series."""

from ..data.datasets import Dataset
from ..data.store.entries import Store
from .ingest import load_series
from .keys import ALL_CODE, make_key
from .rendering import validation as rendering
from .results.records import as_json, versions
from .results.risk import RiskKeys, compared, load_risk
from .results.validation import Validation
from .step import Step, stage


@stage
def validation(
    store: Store,
    key: str,
    ingested: str,
    models: dict[str, RiskKeys],
    benchmarks: dict[str, RiskKeys],
    level: float,
    command: str,
) -> None:
    risks = compared({name: load_risk(store, keys) for name, keys in (models | benchmarks).items()})
    own, others = ({name: risks[name] for name in names} for names in (models, benchmarks))
    found = Validation(load_series(store, ingested), own, others, level)
    files = {
        "report.html": rendering.render_html(found, command),
        "tables.tex": rendering.render_latex(found),
        "records.json": as_json(found.records()),
        "terminal.txt": rendering.render_terminal(found),
    }
    store.write(key, Dataset(), files)


def validation_step(
    ingested: str,
    models: dict[str, RiskKeys],
    benchmarks: dict[str, RiskKeys],
    level: float,
    command: str,
) -> Step:
    after = [ingested, *(key for of in (models | benchmarks).values() for key in of.values())]
    inputs = [*models], [*benchmarks], level, command, versions()
    key = make_key("report", *inputs, code=ALL_CODE, after=after, messages=True)
    return Step(validation, key, (ingested, models, benchmarks, level, command), "report")
