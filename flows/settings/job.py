"""The settings of a run, shared by the command line and the flow. No numerical library loads."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core.errors import InputError
from ...core.families import FAMILIES, check_family, load_family
from ...core.models.registry import DISTRIBUTIONS, ModelOptions
from ...core.options import CommaSeparated, DrawCount
from ...data.options import is_calendar_file
from .fit_job import FitJob
from .risk import BacktestOptions
from .stored import BACKTEST_TABLES, StoredJob

if TYPE_CHECKING:
    from ...core.models.model import Model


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


class Job(StoredJob, FitJob, BacktestOptions):
    """A whole check."""

    COMMAND = "run"

    tests: Annotated[list[str], CommaSeparated, AfterValidator(_in_report_order)] = Field(
        default=list(FAMILIES), description="test families, separated by commas, or none"
    )
    set: Annotated[dict[str, dict[str, Any]], BeforeValidator(by_family)] = Field(
        default={}, description="an option of one family, as family.option=value; repeatable"
    )
    draws: DrawCount = Field(default=999, description="bootstrap draws for each family")
    search: bool = Field(
        default=False, description="follow the diagnosis from this model until one is not rejected"
    )
    window: int | None = Field(
        default=None, ge=1, description="repeat the check over rolling windows of this many returns"
    )
    step: int | None = Field(
        default=None, ge=1, description="returns between windows (default: a quarter of --window)"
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
    def _check_benchmarks(self) -> Self:
        if self.benchmark and not self.backtest:
            raise InputError("--benchmark belongs to a backtest. Give its days with --backtest.")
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
        settings: dict[str, Any] = (
            defaults | model.settings | {"model": [model.name], "search": False}
        )
        if self.measure:
            terms = [term for term in settings["variance_x"] if term != f"measure:{self.measure}"]
            settings |= {"measure": self.measure, "variance_x": terms}
        return self.model_copy(update={k: v for k, v in settings.items() if k != "name"})

    @property
    def steps(self) -> int:
        """A combination is always forecast."""
        return super().steps or int(self.search and bool(self.backtest))

    @property
    def combines(self) -> bool:
        """A search for risk figures shows the combination's too."""
        return super().combines or (self.search and bool(self.steps))

    @property
    def files(self) -> dict[str, list[str]]:
        calendar = [self.calendar] if self.calendar and is_calendar_file(self.calendar) else []
        return super().files | {"positions": self.position_files, "calendar": calendar}

    @property
    def stride(self) -> int:
        return self.step or max((self.window or 0) // 4, 1)

    def family_options(self, family: str, brief: bool = False) -> str:
        """All options of a family, defaults included, as JSON. `brief` ones serve a verdict."""
        options = load_family(family).parse(self.set.get(family, {}))
        if brief and family == "boundary":
            options = options.model_copy(update={"terms": False})
        if family == "innovations":  # It judges every likelihood that may be reported.
            likelihoods = DISTRIBUTIONS if self.search else {self.dist} - {"normal"}
            laws = tuple(dict.fromkeys([*options.laws, *likelihoods]))
            options = options.model_copy(update={"laws": laws})
        return str(options.model_dump_json())

    @property
    def tables(self) -> list[str]:
        book = ["contributions", "profit"] * bool(self.positions)
        return book + ["forecast"] * bool(self.steps) + BACKTEST_TABLES * bool(self.backtest)

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"tests": self.tests or ["none"]}

    def _arguments(self) -> dict[str, Any]:
        settings = self.settings()
        settings["tests"] = ",".join(settings["tests"])
        settings["set"] = [
            f"{family}.{option}={','.join(map(str, value)) if isinstance(value, list) else value}"
            for family, options in self.set.items()
            for option, value in options.items()
        ]
        return settings
