"""A whole validation: judge the user's forecasts of every series, and publish."""

import json

from ...core.backtesting.forecasts import Forecasts
from ...core.errors import InputError
from ...core.parallel import side_by_side
from ...core.presentation.progress import progress
from ...core.series.data_warnings import places
from ...core.validation.claims import Claim, as_forecasts
from ...core.validation.rivals import rival_scheme
from ...data.outputs.ownership import require_replaceable
from ...data.readers.inputs import Data
from ...data.series import Series, Unreadable
from ...tasks.arrays import Group, risk_groups
from ...tasks.backtest import judged_step
from ...tasks.ingest import ingest_step
from ...tasks.results import many_series
from ...tasks.results.many_series import Record
from ...tasks.results.records import document
from ...tasks.validation import validation_step
from ..execution.runner import Runner
from ..plumbing.progress import Display, Share, about, tracked
from ..settings.validation import ValidateJob
from .outputs import Outputs, page_of
from .reproduction import Reproduction
from .result import JobResult
from .risk import RiskStages
from .stages import Stages


def forecasts_of(job: ValidateJob, series: Series) -> dict[str, Forecasts]:
    """By model. It raises `InputError` for all that would stop a validation."""
    y, dates, found = series.returns, series.dates, {}
    for name, own in job.models.items():
        claims = [Claim(of.measure, of.column, series.columns[of.column], of.tail) for of in own]  # type: ignore[arg-type]
        found[name] = as_forecasts(
            y, dates, places(dates), claims, job.tail, job.horizon, series.holes
        )
    if job.benchmark:
        rival_scheme([*found.values()], len(y))
    return found


def run_validation(job: ValidateJob, data: Data, runner: Runner) -> JobResult:
    reproduction, many = Reproduction.of(job, data), len(data.series) > 1
    if many:
        require_replaceable(job.out, map(page_of, data.columns))
    reports: dict[str, str] = {}
    groups: dict[str, Group] = {}

    def judge(series: Series, display: Display) -> list[Record]:
        origin, forecasts = series.provenance, forecasts_of(job, series)
        ingested = runner.run(ingest_step(series))
        with display.waiting("Judging the forecasts"):
            keys = runner.run_all([judged_step(of, job.seed) for of in forecasts.values()])
        models = {name: {"backtest": key} for name, key in zip(forecasts, keys, strict=True)}
        scheme = rival_scheme([*forecasts.values()], len(series.returns)) if job.benchmark else None
        risks = RiskStages(Stages(runner, display, {}), series, job.seed, scheme)
        rivals = {"our " * (of in models) + of: risks.of_benchmark(of) for of in job.benchmark}
        command = reproduction.job_for(series).command()
        entry = runner.run(validation_step(ingested, models, rivals, job.level, command))
        items: list[Record] = json.loads(runner.store.text(entry, "records.json"))
        for item, own in zip(items, models.values(), strict=True):
            parts = [origin.name] * many + [item["model"]] * (len(models) > 1)
            item["group"] = "/" + "-".join(map(many_series.slug, parts))
            item["data"]["sha256"] = origin.sha256
            item |= {"report": page_of(origin.name)} if many else {}
            groups[item["group"]] = Group(
                ingested, None, risk_groups(own, rivals if item is items[0] else {})
            )
        reports[origin.name] = entry
        return items

    def among_many(series: Series | Unreadable) -> list[Record]:
        origin, share = (
            series.provenance if isinstance(series, Series) else series,
            Share(advance, 1),
        )
        try:
            if isinstance(series, Unreadable):
                raise InputError(series.reason)
            with about(origin.name):
                return judge(series, share)
        except InputError as error:
            return [
                many_series.failure(origin.name, origin.source, of, str(error)) for of in job.models
            ]
        finally:
            share.finish()

    if isinstance(first := data.series[0], Series) and not many:
        records = judge(first, Display())
    else:
        with tracked(f"Judging {len(data.series):,} series", len(data.series)) as advance:
            each = side_by_side(among_many, data.series, runner.workers)
        records = [item for items in each for item in items]
    with progress("Writing the results"):
        outputs = Outputs(reproduction, runner, records, reports)
        return outputs.publish(document(records), dict(sorted(groups.items())))
