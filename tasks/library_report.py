"""The report of a diagnosis that was made in the library, without a store."""

import hashlib
import shlex
from pathlib import Path
from typing import Any

from ..core.api.fit import Fit, data_of, estimate_of
from ..core.errors import InputError
from ..core.results import Summary
from ..data.files import write_text
from ..data.series import Provenance, Series
from .rendering.advice import AdviceContext
from .rendering.html import render_html
from .results.records import ModelResult

_FILE = "returns.csv"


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
    columns = " with their regressors" if data.columns else ""
    origin = Provenance(
        name=data.name or "returns",
        source="Python",
        sha256=hashlib.sha256(data.returns.tobytes()).hexdigest(),
        kind="returns",
        dropped=0,
        notes=[f"For the commands on this page, save the returns{columns} as {_FILE}.", *notes],
    )
    series = Series(data.returns, estimate.sample.dates, origin, dict(data.columns))
    checked = ModelResult(series, estimate, fit, summaries, sampling["level"], remedies=remedies)
    settings = estimate.model.settings
    options = {"kind": "returns", "model": settings.pop("name"), **settings}
    brief = f"garchcheck run {_FILE} {_flags(options)}"
    command = f"{brief} {_flags({'tests': ','.join(summaries), **sampling})}"
    page = render_html([checked], AdviceContext(brief), command)
    try:
        write_text(path, page)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _flags(options: dict[str, object]) -> str:
    words = []
    for key, value in options.items():
        for item in value if isinstance(value, list) else [value] * (value is not None):
            words += ["--" + key.replace("_", "-"), str(item)]
    return shlex.join(words)
