"""A whole study: plan its cells, replicate, and publish."""

from functools import partial
from typing import Any

from ...core.errors import InputError
from ...core.estimation.qmle import standardise
from ...core.families import FAMILIES
from ...core.presentation.progress import progress
from ...core.studies.replication import Experiment
from ...data.designs import Check, Design, located, read_design, require_known
from ...data.outputs.publish import publish
from ...tasks.rendering.study import study_files, write_study_arrays
from ...tasks.results import study as tally
from ...tasks.results.records import FORMAT, versions
from ...tasks.study import Cell, load_outcomes, pilot_step, plan_replications
from ..execution.runner import Orchestrator, open_runner
from ..plumbing.progress import tracked
from ..settings.folders import check_folders
from ..settings.study import StudyJob

_DRAWS = 199


def run_study(job: StudyJob, orchestrator: Orchestrator | None = None) -> dict[str, Any]:
    """The content of `results.json`."""
    plan, cells = plan_study(job)
    count = job.replications or plan.settings.replications
    with open_runner(job.logistics, orchestrator) as runner:
        with progress("Sizing the work (a model's first use compiles it)"):
            runner.run_all([pilot_step(cell) for cell in cells])
        plans = [plan_replications(runner.store, cell, count) for cell in cells]
        chunks = [chunk for planned in plans for chunk in planned]
        costs = [0.0 if chunk.stored else chunk.seconds for chunk in chunks]
        with tracked("Replications", sum(costs)) as advance:
            runner.run_all([chunk.step for chunk in chunks], lambda done: advance(costs[done]))
        with progress("Writing the report"):
            measured = [
                tally.Measured(cell, load_outcomes(runner.store, planned))
                for cell, planned in zip(cells, plans, strict=True)
            ]
            results = _results(job, plan, measured, sum(c.count for c in chunks if c.stored))
            texts = study_files(plan, measured, results).items()
            publish(job.out, texts, partial(write_study_arrays, measured))
    return results


def plan_study(job: StudyJob) -> tuple[Design, list[Cell]]:
    """Find bad input before any server starts or anything is written."""
    check_folders(job.logistics, ["report.html", "results.json", "results.csv", "arrays.zarr"])
    design = read_design(job.design)
    require_known("process", job.processes, design.processes)
    require_known("check", job.checks, design.checks)
    require_known("test family", job.tests, FAMILIES)
    seed = design.settings.seed if job.seed is None else job.seed
    cells = []
    for name, check in design.checks.items():
        families = {k: v for k, v in check.families().items() if k in (job.tests or check.tests)}
        if not families or name not in (job.checks or design.checks):
            continue
        test = check.fitted_model(), families, *_draws(job, check, design), seed, check.search
        if check.search and (test[3] or job.tests):
            raise InputError(f"Check {name} searches, so it takes neither warp speed nor --tests.")
        for process in dict.fromkeys(check.processes or design.processes):
            if job.processes and process not in job.processes:
                continue
            sizes = job.sizes or check.sizes or design.roles[process].sizes or design.settings.sizes
            if not sizes:
                raise InputError(f"{job.design} gives no sample size. Add a line: sizes = [1000].")
            experiments = (
                Experiment(design.processes[process], n, *test) for n in dict.fromkeys(sizes)
            )
            cells += [Cell(process, name, experiment) for experiment in experiments]
    if not cells:
        raise InputError("No cell of the design has these --processes, --checks and --tests.")
    for cell in cells:
        with located(cell.label):
            model, sample, _ = cell.experiment.attached(0)
            standardise(sample, model)
    return design, cells


def _draws(job: StudyJob, check: Check, design: Design) -> tuple[int, bool]:
    """The draws and whether they are pooled. The nearest place to state either decides both."""
    file = design.settings
    stated = (job.draws, job.warp_speed or None), (check.draws, check.warp_speed)
    draws, warp = next((p for p in stated if p != (None, None)), (file.draws, file.warp_speed))
    return draws or (1 if warp else _DRAWS), bool(warp)


def _results(
    job: StudyJob, design: Design, measured: list[tally.Measured], reused: int
) -> dict[str, Any]:
    rates, total = tally.rate_records(design, measured), sum(len(m.outcomes) for m in measured)
    return {
        "format": FORMAT,
        "study": job.design,
        "title": design.settings.title,
        "source": design.settings.source,
        "command": job.command(),
        "agreement": tally.agreement(rates),
        "cells": list(map(tally.cell_record, measured)),
        "rates": rates,
        "warnings": list(tally.study_warnings(design, measured)),
        "work": {"replications_computed": total - reused, "replications_reused": reused},
        "versions": versions(),
    }
