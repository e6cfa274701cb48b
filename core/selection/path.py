"""The record of a search, and its account in words."""

from dataclasses import dataclass, field

from ..presentation.formatting import listing, pvalue

MAX_STEPS = 6
"""The most remedies that a search tries in turn."""

MAX_SEARCHED = 3000
"""It tries no more once so many bootstrap refits have needed a wide search."""


@dataclass(frozen=True)
class SearchStep:
    """One model that was diagnosed. The first has no remedy."""

    label: str
    rejected: bool | None
    pvalue: float | None
    fault: str | None
    finding: str | None
    """Of the fault that the next step addresses, or else the likeliest."""
    remedy: str | None = None
    dropped: list[str] = field(default_factory=list)
    """Earlier remedies that this one made needless."""
    gain: float | None = None
    """In log-likelihood, over the step before."""
    bic_change: float | None = None


@dataclass(frozen=True)
class Holdout:
    """Mean QLIKE losses of one-step forecasts of the last `days`. Lower is better."""

    days: int
    first: float | None = None
    chosen: float | None = None
    skipped: str | None = None


@dataclass(frozen=True)
class SearchRecord:
    path: list[SearchStep]
    last: int
    """The step that passed, or else the nearest."""
    label: str
    """Of that model, under its chosen distribution."""
    distribution: str | None = None
    """How the distribution was chosen, in words."""
    needed: str | None = None
    holdout: Holdout | None = None
    exhausted: bool = False
    """Whether it stopped at `MAX_SEARCHED`."""

    @property
    def passed(self) -> bool:
        return self.path[self.last].rejected is False


def headline(record: SearchRecord) -> str:
    count, last = len(record.path), record.path[record.last]
    if record.passed:
        if count == 1:
            return "The first model is not rejected, so the search kept its equations."
        return f"The search found a model that is not rejected: {record.label}."
    if last.rejected is None:
        return "The search stopped at a model that could not be judged."
    return f"No model passed. The search tried {count}, and the nearest is still rejected."


def explanation(record: SearchRecord) -> list[str]:
    last, sentences = record.path[record.last], []
    if last.rejected:
        sentences.append(f"The nearest is {record.label}, where {last.finding}.")
        if record.exhausted:
            sentences.append(
                f"The search stopped at its bound on work: over {MAX_SEARCHED:,} bootstrap refits"
                " needed a wide search, as with outliers, stale prices or little clustering."
            )
        elif len(record.path) > MAX_STEPS:
            sentences.append(f"The search stops after {MAX_STEPS} remedies.")
        sentences.append(f"Beyond the remedies tried, that points to {record.needed}.")
    elif record.passed and len(record.path) > 1:
        sentences.append(
            f"Its p-value, {pvalue(last.pvalue)}, is optimistic, because the model was chosen to"
            " pass these tests on these data. Its standard errors ignore that choice too."
        )
    sentences += filter(None, [record.distribution])
    if held := record.holdout:
        sentences.append(held.skipped or _holdout(held, "chosen" if record.passed else "nearest"))
    return sentences


def path_lines(record: SearchRecord) -> list[str]:
    """A line for each step: the remedy, its gain, and the fault that was left."""
    lines = []
    for number, step in enumerate(record.path, 1):
        gained = ""
        if step.gain is not None:
            gained = f" (log-likelihood {step.gain:+.1f}, BIC {step.bic_change:+.1f})"
        lines.append(f"{number}. {change(step)}{gained}. {outcome(step)}")
    return lines


def change(step: SearchStep) -> str:
    if step.remedy is None:
        return step.label
    return f"With {step.remedy}" + f", and without {listing(step.dropped)}" * bool(step.dropped)


def outcome(step: SearchStep) -> str:
    if step.rejected is None:
        return "Not judged."
    evidence = f"p-value {pvalue(step.pvalue)}"
    return (
        f"Rejected ({evidence}): {step.finding}."
        if step.rejected
        else f"Not rejected ({evidence})."
    )


def _holdout(held: Holdout, which: str) -> str:
    assert held.first is not None and held.chosen is not None
    return (
        f"On the last {held.days:,} returns, with coefficients from those before, the {which} model"
        f" forecasts {'better' if held.chosen < held.first else 'no better'} than the first: its"
        f" QLIKE loss is {held.chosen:.4f} against {held.first:.4f}. The choice itself saw those"
        " returns, so this is no clean test."
    )
