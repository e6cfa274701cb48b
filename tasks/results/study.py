"""From a study's replications to its rejection rates: the content of its `results.json`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.studies import rejection_rates
from ...core.studies.replication import FAULT, VERDICT, Replications, pvalues
from ...core.verdict.questions import primaries
from ...data.designs import Design
from ..study import Cell

Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Measured:
    cell: Cell
    outcomes: Replications

    @cached_property
    def all_pvalues(self) -> dict[str, Floats]:
        return pvalues(self.cell.experiment, self.outcomes)

    @cached_property
    def pvalues(self) -> dict[str, Floats]:
        """Without the replications in which a test gave none, and tests that never gave one."""
        usable = {name: values[np.isfinite(values)] for name, values in self.all_pvalues.items()}
        return {name: values for name, values in usable.items() if len(values)}

    @property
    def where(self) -> Record:
        return {"process": self.cell.process, "n": self.cell.experiment.n, "check": self.cell.check}

    def pooled_draws(self, test: str) -> int:
        """How many draws a warp-speed p-value rests on. 0 for any other p-value."""
        if not self.cell.experiment.warp_speed:
            return 0
        counts = np.isfinite(self.outcomes.arrays["null"]).sum(axis=(0, 2))
        is_verdict = test.startswith((VERDICT, FAULT))
        return int(counts.max() if is_verdict else counts[self.outcomes.tests.index(test)])


def cell_record(measured: Measured) -> Record:
    experiment, arrays = measured.cell.experiment, measured.outcomes.arrays
    return measured.where | {
        "model": experiment.model.label,
        "replications": len(measured.outcomes),
        "draws": experiment.draws,
        "warp_speed": experiment.warp_speed,
        "fits_not_converged": int(np.sum(~arrays["converged"])),
        "draws_failed": int(arrays["failed"].max(axis=1).sum()),
    }


def rate_records(design: Design, study: list[Measured]) -> list[Record]:
    by_place = {tuple(measured.where.values()): measured for measured in study}
    records = []
    for (process, n, check), measured in by_place.items():
        baseline = by_place.get((design.roles[process].baseline, n, check))
        for test in measured.pvalues:
            under_null = baseline.pvalues.get(test) if baseline else None
            for level in design.settings.levels:
                records.append(_rate(design, measured, test, level, under_null))
    return records


def _rate(
    design: Design, measured: Measured, test: str, level: float, under_null: Floats | None
) -> Record:
    values, pooled = measured.pvalues[test], measured.pooled_draws(test)
    rate, count = float(rejection_rates.rejection_rates(values, np.array(level))), len(values)
    more = rejection_rates.critical_value_variance(values, level, pooled) if pooled else 0.0
    place = measured.where | {"test": test, "level": level}
    published, adjusted = (design.published.get((*place.values(), kind)) for kind in (False, True))
    record = place | {
        "replications": count,
        "rate": rate,
        "stderr": math.sqrt(rate * (1 - rate) / count + more),
        "size_adjusted": None,
        "published": None,
        "published_size_adjusted": adjusted and adjusted.rate,
        "table": None,
        "distance": None,
        "agrees": None,
    }
    if under_null is not None:
        record["size_adjusted"] = rejection_rates.size_adjusted(values, under_null, level)
    if published:
        distance = rejection_rates.distance(
            rate, count, published.rate, published.replications, more
        )
        record |= {"published": published.rate, "table": published.table, "distance": distance}
        record["agrees"] = abs(distance) <= rejection_rates.AGREEMENT
    return record


def agreement(records: list[Record]) -> dict[str, int]:
    compared = [record["agrees"] for record in records if record["agrees"] is not None]
    return {"compared": len(compared), "agree": sum(compared)}


def study_warnings(design: Design, study: list[Measured]) -> Iterator[str]:
    for measured in study:
        label, record = measured.cell.label, cell_record(measured)
        experiment, count = measured.cell.experiment, len(measured.outcomes)
        if lost := record["fits_not_converged"]:
            yield f"{label}: {lost} of {count} fits did not converge. They were tested even so."
        if failed := record["draws_failed"]:
            yield f"{label}: {failed} of {count * experiment.draws} draws gave no statistic."
        skips = zip(
            measured.outcomes.tests, measured.outcomes.arrays["skipped"].sum(0), strict=True
        )
        if skipped := [f"{test} in {times}" for test, times in skips if times]:
            yield (
                f"{label}: of {count} replications, these could not apply: {', '.join(skipped)}."
                " Rates are over the others."
            )
        place = tuple(measured.where.values())
        named = {key[3] for key in design.published if key[:3] == place}
        left_out = set(design.checks[measured.cell.check].tests) - set(experiment.families)
        named = {test for test in named if str(test).partition(".")[0] not in left_out}
        if absent := sorted(map(str, named - measured.all_pvalues.keys())):
            yield f"{label}: a published table names {', '.join(absent)}, which did not run."
    coarse = (_coarse(measured, design.settings.levels) for measured in study)
    yield from filter(None, dict.fromkeys(coarse))


def _coarse(measured: Measured, levels: list[float]) -> str:
    """Empty, unless the draws are too few for any p-value to reach the lowest level."""
    experiment, level = measured.cell.experiment, min(levels)
    draws = experiment.draws * (len(measured.outcomes) if experiment.warp_speed else 1)
    # Holm's first step multiplies by the number of questions, and each by that of its primaries.
    questions = [test for test in measured.pvalues if test.startswith(f"{VERDICT}.")]
    names = primaries(experiment.model, {}).values() if questions else []
    sides = max((len(measured.pvalues.keys() & each) for each in names), default=1)
    floor = max(len(questions) * sides, 1) / (draws + 1)
    if floor <= level * (1 + 1e-12) or not measured.outcomes.arrays["draws"].any():
        return ""
    who = (
        "a primary test in the verdict"
        if 1 / (draws + 1) <= level * (1 + 1e-12)
        else "a bootstrap test"
    )
    return (
        f"Check {measured.cell.check}: with {draws} draws, {who} can seldom or never reject at"
        f" the {100 * level:g}% level. Use more draws."
    )
