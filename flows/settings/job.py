"""The settings of a run, shared by the command line and the flow. No numerical library loads."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core.errors import InputError
from ...core.families import FAMILIES, check_family, load_family
from ...core.models.registry import DISTRIBUTIONS, ModelOptions
from ...core.options import CommaSeparated, DrawCount, Seed
from ...core.parallel import cores
from ...data.urls import OutFolder, StorePlace
from .durations import AgeOptions
from .fit_job import FitJob
from .risk import BacktestOptions

if TYPE_CHECKING:
    from ...core.models.model import Model

_LOGISTICS = ("out", "store", "direct", "workers", "dask", "fail_on_reject", "max_age")
"""The settings that change no number."""


def _in_report_order(families: list[str]) -> list[str]:
    if not families:
        raise InputError("--tests names no family. To run no tests, write none.")
    if families == ["none"]:
        return []
    return sorted({check_family(name) for name in families}, key=FAMILIES.index)


def by_family(value: Any) -> dict[str, dict[str, Any]]:
    """Accept ["spec.scheme=standard"], {"spec.scheme": ...} and {"spec": {"scheme": ...}}."""
    if isinstance(value, Mapping):
        pairs = []
        for key, item in value.items():
            nested = item.items() if isinstance(item, Mapping) else [("", item)]
            pairs += [(f"{key}.{name}".rstrip("."), setting) for name, setting in nested]
    else:
        texts = value if isinstance(value, list | tuple) else [value]
        pairs = [(key, item or None) for key, _, item in (str(t).partition("=") for t in texts)]
    settings: dict[str, dict[str, Any]] = {}
    for key, item in pairs:
        family, _, option = key.strip().partition(".")
        if not option or item is None:
            raise InputError(f"--set {key}: write it as family.option=value.")
        settings.setdefault(check_family(family), {})[option] = item
    return settings


class Job(AgeOptions, FitJob, BacktestOptions):
    """A whole check."""

    tests: Annotated[list[str], CommaSeparated, AfterValidator(_in_report_order)] = Field(
        default=list(FAMILIES), description="test families, separated by commas, or none"
    )
    set: Annotated[dict[str, dict[str, Any]], BeforeValidator(by_family)] = Field(
        default={}, description="an option of one family, as family.option=value; repeatable"
    )
    draws: DrawCount = Field(default=999, description="bootstrap draws for each family")
    seed: Seed = Field(default=0, description="seed of the draws")
    level: float = Field(default=0.05, gt=0, lt=1, description="significance level")
    search: bool = Field(
        default=False, description="follow the diagnosis from this model until one is not rejected"
    )
    window: int | None = Field(
        default=None, ge=1, description="repeat the check over rolling windows of this many returns"
    )
    step: int | None = Field(
        default=None, ge=1, description="returns between windows (default: a quarter of --window)"
    )
    out: OutFolder = Field(default=Path("garchcheck-results"), description="folder for the results")
    store: StorePlace = Field(
        default=Path("garchcheck-store"), description="folder or s3:// URL for cached stages"
    )
    direct: bool = Field(default=False, description="run the same stages with no Prefect server")
    workers: int | None = Field(
        default=None,
        ge=1,
        le=1024,
        description="threads, or processes for many series (default: all cores)",
    )
    dask: str | None = Field(
        default=None, min_length=1, description="run on Dask: local, or a scheduler's address"
    )
    fail_on_reject: bool = Field(
        default=False, description="exit with status 3 if a series has no model left unrejected"
    )

    @model_validator(mode="after")
    def _check_family_options(self) -> Self:
        for family in self.set:
            self.family_options(family)
        return self

    @model_validator(mode="after")
    def _check_step(self) -> Self:
        if self.step and not self.window:
            raise InputError("--step moves a rolling window. Give its length with --window.")
        numbered = [x for x in self.mean_x + self.variance_x if re.fullmatch(r"break:[0-9]+", x)]
        if self.window and numbered:
            raise InputError(f"{numbered[0]} would move with each --window. Give the break's date.")
        return self

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        if self.search and len(self.model) > 1:
            raise InputError("--search starts from one model. Give one --model, or none.")
        if self.search and self.window:
            raise InputError("--search cannot roll. Search first, then roll the model it finds.")
        if self.search and "zero" in self.set.get("boundary", {}):
            raise InputError("--search tests the next lags of each model. Drop boundary.zero.")
        if self.search and self.tests != list(FAMILIES):
            raise InputError("--search follows the whole verdict. Leave --tests out.")
        return self

    def for_model(self, model: "Model") -> Self:
        """The job that fits a model directly, where a search has found it."""
        defaults = {name: field.default for name, field in ModelOptions.model_fields.items()}
        settings = defaults | model.settings | {"model": [model.name], "search": False}
        return self.model_copy(update={k: v for k, v in settings.items() if k != "name"})

    @property
    def stride(self) -> int:
        return self.step or max((self.window or 0) // 4, 1)

    def family_options(self, family: str) -> str:
        """All options of a family, defaults included, as JSON."""
        options = load_family(family).parse(self.set.get(family, {}))
        if family == "innovations":  # It judges every likelihood that may be reported.
            likelihoods = DISTRIBUTIONS if self.search else {self.dist} - {"normal"}
            laws = tuple(dict.fromkeys([*options.laws, *likelihoods]))
            options = options.model_copy(update={"laws": laws})
        return str(options.model_dump_json())

    @property
    def threads(self) -> int:
        return self.workers or cores()

    def settings(self) -> dict[str, Any]:
        """The options that decide the numbers, without the inputs and those left open."""
        settings = self.model_dump(exclude={"inputs", *_LOGISTICS}, exclude_none=True)
        settings["tests"] = self.tests or ["none"]
        return {name: value for name, value in settings.items() if value not in ([], {})}

    def command(self, brief: bool = False) -> str:
        """A command line that gives the same numbers anywhere. A brief one omits defaults."""
        words = ["garchcheck", "run", *self.inputs]
        settings = self.settings()
        settings["tests"] = ",".join(settings["tests"])
        settings["set"] = [
            f"{family}.{option}={','.join(map(str, value)) if isinstance(value, list) else value}"
            for family, options in self.set.items()
            for option, value in options.items()
        ]
        for name, setting in settings.items():
            if brief and getattr(self, name) == type(self).model_fields[name].default:
                continue
            for value in setting if isinstance(setting, list) else [setting]:
                if isinstance(value, bool):
                    words += [flag(name)] * value
                else:
                    dashed = str(value).startswith("-")
                    words += [f"{flag(name)}={value}"] if dashed else [flag(name), str(value)]
        return shlex.join(words)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
