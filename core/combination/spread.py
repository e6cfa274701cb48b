"""The members of a combination side by side. Their spread is a measure of model risk."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..estimation.qmle import Estimate
from ..forecasting.forecast import plain
from ..forecasting.options import column, main_tail, percent
from ..forecasting.origin import Origin
from ..presentation.formatting import Table, amount, listing
from .members import fault_of, kept


@dataclass(frozen=True)
class Members:
    members: list[dict[str, Any]]
    """Each one's "name" and "label", with its own next volatility, VaR and ES."""
    weights: list[float]
    left_out: dict[str, str]
    """By name, with the reason."""
    tail: float
    """The one for a headline."""

    @property
    def names(self) -> list[str]:
        return [member["name"] for member in self.members]


def left_out(names: Sequence[str], fits: Sequence[Estimate | str]) -> dict[str, str]:
    """A text in `fits` says why that model could not be fitted."""
    fitted = {name: fit for name, fit in zip(names, fits, strict=True) if not isinstance(fit, str)}
    keep = dict(zip(fitted, kept([*fitted.values()]), strict=True))
    return {
        name: fit.rstrip(".") if isinstance(fit, str) else fault_of(fit) or ""
        for name, fit in zip(names, fits, strict=True)
        if not keep.get(name)
    }


def describe_members(origin: Origin, names: Sequence[str], dropped: dict[str, str]) -> Members:
    """`names` are those of the members of `origin`."""
    rows, tails = [], origin.risk.tail
    for name, member in zip(names, origin.members, strict=True):
        alone = Origin((member,), origin.risk)
        row = {"name": name, "label": member.fit.model.label}
        figures = {"volatility": alone.first[1] ** 0.5}
        for measure, values in zip(("var", "es"), alone.first_risk(), strict=True):
            figures |= {column(measure, tail): of for tail, of in zip(tails, values, strict=True)}
        rows.append(row | {key: plain(value) for key, value in figures.items()})
    return Members(rows, [1 / len(rows)] * len(rows), dropped, main_tail(tails))


def left_out_warnings(dropped: dict[str, str]) -> list[str]:
    return [f"The combination leaves out {name}: {reason}." for name, reason in dropped.items()]


def spread_note(found: Members) -> str:
    values = {of["name"]: of[column("var", found.tail)] for of in found.members}
    known = {name: value for name, value in values.items() if value is not None}
    if len(known) < 2:
        return f"Only {listing(found.names)} is left, so nothing is averaged."
    low, high = (end(known, key=known.__getitem__) for end in (min, max))
    return (
        f"This is the average of {len(values)} models. Their own {percent(found.tail)} VaRs for the"
        f" next step run from {amount(known[low])} ({low}) to {amount(known[high])} ({high}), which"
        " is a measure of model risk."
    )


def members_table(found: Members) -> Table:
    keys = "volatility", column("var", found.tail), column("es", found.tail)
    rows = [
        [of["name"], f"{weight:.0%}", *(amount(of[key], like=of[key]) for key in keys)]
        for of, weight in zip(found.members, found.weights, strict=True)
    ]
    tail = percent(found.tail)
    columns = ["member", "weight", "volatility", f"VaR {tail}", f"ES {tail}"]
    return Table("Each member's own forecast of the next step", columns, rows)
