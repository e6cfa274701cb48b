"""The report of a diagnosis that was made in the library, without a store."""

import hashlib
from pathlib import Path
from typing import Any

from ..core.api.fit import Fit, data_of, estimate_of
from ..core.errors import InputError
from ..core.results import Summary
from ..core.selection.calls import diagnose_call
from ..data.files import write_text
from ..data.series import Provenance, Series
from .rendering.advice import AdviceContext
from .rendering.html import render_html
from .results.records import ModelResult


def save_report(
    path: Path,
    fit: Fit,
    summaries: dict[str, Summary],
    sampling: dict[str, float],
    notes: list[str],
    remedies: dict[str, dict[str, Any]],
) -> None:
    """`sampling` holds the draws, the seed and the level."""
    data, estimate = data_of(fit), estimate_of(fit)
    regressors = ", and `x` for a table of their regressors" * bool(data.columns)
    origin = Provenance(
        name=data.name or "returns",
        source="Python",
        sha256=hashlib.sha256(data.returns.tobytes()).hexdigest(),
        kind="returns",
        dropped=0,
        notes=[
            f"In the calls on this page, `returns` stands for these returns{regressors}.",
            *notes,
        ],
    )
    series = Series(data.returns, estimate.sample.dates, origin, dict(data.columns))
    checked = ModelResult(series, estimate, fit, summaries, sampling["level"], remedies=remedies)
    call = diagnose_call(estimate.model.settings, None, tests=list(summaries), **sampling)
    page = render_html([checked], AdviceContext(None), call)
    try:
        write_text(path, page)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
