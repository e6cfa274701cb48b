"""The design of a Monte Carlo study, read from TOML: processes x sample sizes x checks."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..core.errors import InputError, unknown
from ..core.families import FAMILIES, check_family, load_family
from ..core.models.model import Model
from ..core.models.registry import ModelOptions
from ..core.options import CommaSeparated, DrawCount, Options, Seed
from ..core.simulation.dgp import Dgp, SampleSize

_BUNDLED = Path(__file__).parent / "studies"
_COORDINATES = ("process", "n", "check", "test", "level")

Sizes = Annotated[list[SampleSize], CommaSeparated]
Names = Annotated[list[str], CommaSeparated]
Tables = dict[str, dict[str, Any]]


class Check(ModelOptions):
    """A model to fit and the tests to run on it, under the keys of `garchcheck run`."""

    about: str = ""
    model: str = "garch"
    tests: Names = Field(default=list(FAMILIES), min_length=1)
    set: Tables = Field(default={})
    processes: Names | None = Field(default=None, min_length=1)
    sizes: Sizes | None = Field(default=None, min_length=1)
    draws: DrawCount | None = None
    warp_speed: bool | None = None
    search: bool = False

    def fitted_model(self) -> Model:
        return self.build(self.model)

    def families(self) -> dict[str, str]:
        """All options of each family, as JSON."""
        names = sorted(map(check_family, {*self.tests, *self.set}), key=FAMILIES.index)
        options = {name: load_family(name).parse(self.set.get(name, {})) for name in names}
        return {name: options[name].model_dump_json() for name in names if name in self.tests}


class _Table(Options):
    """Published percentages. Each coordinate is fixed, leads the rows, or heads the columns."""

    table: str
    replications: int = Field(ge=1)
    size_adjusted: bool = False
    fixed: dict[str, Any] = Field(default={})
    rows: list[str] = Field(default=[])
    columns: dict[str, list[Any]] = Field(min_length=1)
    percent: list[list[Any]]


class _File(Options):
    title: str = ""
    about: str = ""
    source: str = ""
    sizes: Sizes | None = Field(default=None, min_length=1)
    levels: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], CommaSeparated] = Field(
        default=[0.05], min_length=1
    )
    replications: DrawCount = 1000
    draws: DrawCount | None = None
    warp_speed: bool | None = None
    seed: Seed = 0
    shared: dict[str, Any] = Field(default={})
    processes: Tables = Field(default={})
    checks: Tables = Field(default={})
    published: list[dict[str, Any]] = Field(default=[])


class Role(Options):
    """What a study says of a process, beside its coefficients."""

    about: str = ""
    sizes: Sizes | None = Field(default=None, min_length=1)
    baseline: str | None = None
    """The process, a true null, whose p-values give this one's size-adjusted power."""


@dataclass(frozen=True)
class Published:
    table: str
    rate: float
    replications: int


@dataclass(frozen=True)
class Design:
    settings: _File
    processes: dict[str, Dgp]
    roles: dict[str, Role]
    checks: dict[str, Check]
    published: dict[tuple[Any, ...], Published]
    """By process, n, check, test, level, and whether the rate is size-adjusted."""


def bundled() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def read_design(source: str) -> Design:
    """Read a bundled study by name, or a file."""
    is_file = source.lower().endswith(".toml")
    if not is_file and source not in bundled():
        raise InputError(f"{unknown('study', source, bundled())} Or give a file ending in .toml.")
    path = Path(source) if is_file else _BUNDLED / f"{source}.toml"
    try:
        content = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{source} is not valid TOML in UTF-8: {error}.") from None
    with located(source):
        return _interpret(_File.parse({"title": path.stem} | content))


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say where any `InputError` of the block arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _interpret(file: _File) -> Design:
    if not file.processes:
        raise InputError("It has no process. Add a table such as [processes.null] with omega = 1.")
    for name in (*file.processes, *file.checks):
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(f"{name!r} cannot be a name. Use letters, digits and . + - _.")
    processes, roles, checks = {}, {}, {}
    published: dict[tuple[Any, ...], Published] = {}
    for name, values in file.processes.items():
        with located(f"process {name}"):
            values = file.shared | values
            roles[name] = Role.parse({k: values.pop(k) for k in Role.model_fields if k in values})
            if (baseline := roles[name].baseline) is not None:
                require_known("process", [baseline], file.processes)
            processes[name] = Dgp.of(values)
    for name, values in (file.checks or {"default": {}}).items():
        with located(f"check {name}"):
            checks[name] = check = Check.parse(values)
            check.fitted_model(), check.families()
            require_known("process", check.processes or [], processes)
    for number, values in enumerate(file.published, 1):
        with located(f"published table {number}"):
            _require("table", "replications", "columns", "percent", of=values)
            published |= dict(_cells(_Table.parse(values)))
            require_known("process", [key[0] for key in published], processes)
            require_known("check", [key[2] for key in published], checks)
    return Design(file, processes, roles, checks, published)


def require_known(what: str, names: list[Any], known: Collection[str]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise unknown(what, name, known)


def _require(*keys: str, of: Mapping[str, Any]) -> None:
    if missing := [key for key in keys if key not in of]:
        raise InputError(f"It does not give {', '.join(missing)}.")


def _cells(table: _Table) -> Iterator[tuple[tuple[Any, ...], Published]]:
    width, lead = max(map(len, table.columns.values())), len(table.rows)
    if any(len(heads) != width for heads in table.columns.values()):
        raise InputError("The lists under columns must be equally long.")
    for row in table.percent:
        if len(row) != lead + width:
            raise InputError(f"The row {row} should have {lead + width} entries.")
        for column, percent in enumerate(row[lead:]):
            where = table.fixed | dict(zip(table.rows, row, strict=False))
            where |= {name: heads[column] for name, heads in table.columns.items()}
            _require(*_COORDINATES, of=where)
            key = [where[name] for name in _COORDINATES]
            if not all(isinstance(part, str | int | float) for part in key):
                raise InputError(f"{', '.join(_COORDINATES)} must each be one value, not {key}.")
            if not isinstance(percent, int | float) or not 0 <= percent <= 100:
                raise InputError(f"{percent!r}, in the row {row}, is not a percentage.")
            found = Published(table.table, round(percent / 100, 10), table.replications)
            yield (*key, table.size_adjusted), found
