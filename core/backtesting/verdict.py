"""One p-value for all the backtests, and the fault that they point to.

Each statistic becomes minus the log of its mid-p-value among the histories, plus the log of a
weight. The verdict ranks the data's largest such score among the histories' largest, which is exact
whatever the weights. Most of the weight is on one statistic for each fault: shared evenly, the
level would go to tests with little power.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from .simulation import Histories, Key

Fault = Literal["too_low", "too_high", "slow", "shallow"]

PLAUSIBLE = 0.25
"""A fault whose own adjusted p-value is larger does not explain a rejection."""

_DECIMALS = 7  # Statistics that agree to these are tied.


class Symptom(NamedTuple):
    """Large values of `sign` times the statistic speak against the forecasts."""

    statistic: str
    sign: int
    weight: float
    fault: Fault | None
    specific: bool = True
    """Whether other faults leave it alone."""


_SYMPTOMS = (
    Symptom("hits", 1, 1.0, "too_low"),
    Symptom("hits", -1, 1.0, "too_high"),
    Symptom("reaction", 1, 1.0, "slow"),
    Symptom("z1", -1, 0.7, "shallow"),
    Symptom("depth", 1, 0.5, "shallow"),
    Symptom("basel", 1, 0.1, "too_low"),
    Symptom("independence", 1, 0.1, "slow"),
    Symptom("mcneil_frey", 1, 0.1, "shallow"),
    Symptom("mcneil_frey", -1, 0.05, "too_high"),
    Symptom("dq", 1, 0.1, "slow", specific=False),
    Symptom("duration", 1, 0.05, "slow", specific=False),
    Symptom("es_serial", 1, 0.05, "slow", specific=False),
    Symptom("z2", -1, 0.05, "too_low", specific=False),
    Symptom("es_mean", 1, 0.05, "too_low", specific=False),
    Symptom("es_mean", -1, 0.05, "too_high", specific=False),
    Symptom("nolde_ziegel", 1, 0.05, None),
    Symptom("berkowitz", 1, 0.05, None),
    Symptom("density", 1, 0.5, None),
    Symptom("spread", 1, 0.5, "too_low"),
    Symptom("spread", -1, 0.5, "too_high"),
    Symptom("level", 1, 1.0, "too_low"),
    Symptom("level", -1, 1.0, "too_high"),
    Symptom("follows", 1, 1.0, "slow"),
)


class Suspect(NamedTuple):
    """A fault, its clearest symptom, and that one's p-value allowing for all the others."""

    fault: Fault
    key: Key
    pvalue: float


def judge(table: Histories) -> tuple[float, list[Suspect]]:
    """The p-value of all tests together, and the plausible faults, the clearest first."""
    keys = [key for key, values in table.items() if np.isfinite(values[1:]).any()]
    found = [(of, key) for of in _SYMPTOMS for key in keys if key.statistic == of.statistic]
    scores = np.array([_surprise(of.sign * table[key]) + np.log(of.weight) for of, key in found])
    largest, total = scores.max(axis=0), scores.sum(axis=0).round(_DECIMALS)
    as_bad = (largest > largest[0]) | ((largest == largest[0]) & (total >= total[0]))
    ranked = [(*found[k], np.mean(largest >= scores[k, 0])) for k in np.argsort(-scores[:, 0])]
    plausible = [(of, key, p) for of, key, p in ranked if of.fault and p <= PLAUSIBLE]
    suspects: dict[Fault, Suspect] = {}
    for of, key, p in [item for item in plausible if item[0].specific] or plausible[:1]:
        assert of.fault
        suspects.setdefault(of.fault, Suspect(of.fault, key, float(p)))
    return float(as_bad.mean()), list(suspects.values())


def share_as_large(values: Floats) -> float:
    """The p-value of the first value among those that exist. Ties count against rejection."""
    values = values[~np.isnan(values)].round(_DECIMALS)
    return float(np.mean(values >= values[0]))


def _surprise(values: Floats) -> Floats:
    """Minus the log of each one's mid-p-value. A statistic that does not exist is the lowest.

    The top hundredth follows an exponential tail, so that the floor of a simulated p-value does not
    hide a gross failure of a test with little weight.
    """
    values = np.where(np.isfinite(values), values.round(_DECIMALS), -np.inf)
    rising = np.sort(values)
    left, right = rising.searchsorted(values), rising.searchsorted(values, "right")
    # A tie at the top, as of no hit in 250 days, counts in full. Halved, it would block the level.
    below = np.where(right < len(values), (left + right) / 2, left)
    scores, knee = -np.log1p(-below / len(values)), rising[-1 - len(values) // 100]
    if np.isfinite(knee) and (top := values > knee).any():
        scores[top] = (values[top] - knee) / np.mean(values[top] - knee) - np.log(top.mean())
    return np.asarray(scores)
