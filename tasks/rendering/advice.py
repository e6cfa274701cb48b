"""The command to try after each kind of rejection."""

import shlex
from dataclasses import dataclass

from ...core.models.model import Model
from ...core.models.registry import MODELS, build_model


@dataclass(frozen=True)
class AdviceContext:
    """What advice starts from: the command that made a report, and the models that it checked."""

    command: str
    models: list[str]


def next_command(run: AdviceContext, model: Model, question: str, test: str) -> str | None:
    """The run's command, changed to address a rejection by `test` under `question`."""
    if test.startswith("score."):
        return None
    changes: dict[str, list[object]] = {"--model": [model.name]}
    if question == "mean":
        changes["--mean"] = [f"ar{model.conditioned + 1}"]
    elif question == "lags" and ".beta" in test:
        changes["--garch"] = [model.garch + 1]
    elif question != "lags" and (untried := _untried_asymmetric(run)):
        changes["--model"] += untried
    else:
        changes["--arch"] = [model.arch + 1]
    # A family's options and a fixed power belong to the model that they were chosen for.
    delta = model.settings.get("delta")
    changes |= {"--set": [], "--tests": [], "--delta": [delta] if delta else []}
    return _with(run.command, changes)


def _untried_asymmetric(run: AdviceContext) -> list[str]:
    untried = (name for name in MODELS if name not in run.models)
    return [name for name in untried if build_model(name, "zero", 1, 1).variance.asymmetric]


def _with(command: str, changes: dict[str, list[object]]) -> str:
    words, kept = iter(shlex.split(command)), []
    for word in words:
        if word in changes:
            next(words, None)
        elif word.partition("=")[0] not in changes:
            kept.append(word)
    added = [word for flag, values in changes.items() for v in values for word in (flag, str(v))]
    return shlex.join([*kept, *added])
