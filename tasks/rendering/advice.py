"""The command to try after a rejection: the first step that a search would take."""

import shlex
from dataclasses import dataclass
from typing import Any

from ...core.models.model import Model
from ...core.selection.calls import diagnose_call, search_call
from ...core.selection.path import SearchRecord
from ..results.records import ModelResult


@dataclass(frozen=True)
class AdviceContext:
    """What advice starts from."""

    command: str | None
    """That which checks these models directly. Without one, advice is given in Python."""
    search: SearchRecord | None = None
    """The search that led to them, after which no advice is left to give."""


def next_command(run: AdviceContext, checked: ModelResult, question: str) -> str | None:
    """None where no remedy of ours fits clearly better."""
    changes = checked.remedies.get(question)
    if not changes:
        return None
    if run.command is None:
        return diagnose_call(checked.estimate.model.settings, changes)
    return _changed(run.command, checked.estimate.model, changes)


def search_command(run: AdviceContext, checked: ModelResult) -> str | None:
    if run.search or not checked.verdict.rejected:
        return None
    if run.command is None:
        return search_call(checked.estimate.model.settings)
    return f"{_changed(run.command, checked.estimate.model, {})} --search"


def _changed(command: str, model: Model, changes: dict[str, Any]) -> str:
    """A list of regressors adds to the command's, and any other change replaces an option."""
    name = changes.get("name", model.name)
    options = {"model": name} | {key: value for key, value in changes.items() if key != "name"}
    options["delta"] = model.settings.get("delta") if name == model.name else None
    # A family's options belong to the model that they were chosen for.
    replaced = {key for key, value in options.items() if not isinstance(value, list)}
    flags = {_flag(key) for key in replaced | {"set", "tests"}}
    words, kept = iter(shlex.split(command)), []
    for word in words:
        if word in flags:
            next(words, None)
        elif word.partition("=")[0] not in flags:
            kept.append(word)
    for key, value in options.items():
        if value is not None and (key, value) not in (
            ("model", "garch"),
            ("arch", 1),
            ("garch", 1),
        ):
            for item in value if isinstance(value, list) else [value]:
                kept += [_flag(key), str(item)]
    return shlex.join(kept)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
