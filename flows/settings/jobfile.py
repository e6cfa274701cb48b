"""Job files: the options of a run, as TOML. No numerical library loads."""

import glob
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from ...core.errors import InputError, unknown
from ...data.options import is_calendar_file, is_pattern
from ...data.urls import is_url
from .fit_job import FitJob
from .job import Job, by_family
from .positions import is_file
from .services import WatchOptions
from .stored import StoredJob
from .validation import MEASURES, ValidateJob

_KEYS = ValidateJob.model_fields | WatchOptions.model_fields | Job.model_fields

Settings = TypeVar("Settings", FitJob, Job, ValidateJob)


def load_job(options: Mapping[str, Any], prefix: str = "") -> Job:
    """Validate options whose `inputs` may name a job file. Those given here override the file's."""
    return _load(Job, options, prefix)


def load_fit_job(options: Mapping[str, Any], prefix: str = "") -> FitJob:
    """Like `load_job`, passing over what a job file says about the tests and the outputs."""
    return _load(FitJob, options, prefix)


def load_validate_job(options: Mapping[str, Any], prefix: str = "") -> ValidateJob:
    return _load(ValidateJob, options, prefix)


def load_any_job(options: Mapping[str, Any], prefix: str = "") -> Job | ValidateJob:
    """A validation if the options or their job file name forecasts, and otherwise a check."""
    files = [
        str(of) for of in _listed(options.get("inputs", [])) if str(of).lower().endswith(".toml")
    ]
    filed = _read(Path(files[0])) if files and not is_url(files[0]) else {}
    validates = any((filed | dict(options)).get(measure) for measure in MEASURES)
    return (load_validate_job if validates else load_job)(options, prefix)


def load_watch(file: Path, options: Mapping[str, Any], prefix: str = "") -> WatchOptions:
    """What a job file says to a schedule. The `options` override it."""
    given = (_read(file) if file.suffix.lower() == ".toml" else {}) | dict(options)
    return WatchOptions.parse(
        {key: given[key] for key in given.keys() & WatchOptions.model_fields}, prefix
    )


def job_text(job: StoredJob, inputs: list[str]) -> str:
    """The job file that gives the numbers of `job`, wherever and however it runs."""
    settings = job.with_absolute_paths().settings()
    if (
        isinstance(job, Job) and job.set
    ):  # Values from Python can be anything that a family accepts.
        options = {family: json.loads(job.family_options(family)) for family in job.set}
        settings["set"] = {
            family: {name: value for name, value in values.items() if value is not None}
            for family, values in options.items()
        }
    heading = f"# To reproduce these results, pass this file to `garchcheck {job.COMMAND}`.\n"
    return heading + tomli_w.dumps({"inputs": inputs} | settings)


def _load(kind: type[Settings], options: Mapping[str, Any], prefix: str) -> Settings:
    inputs = [str(source) for source in _listed(options.get("inputs", []))]
    files = [source for source in inputs if source.lower().endswith(".toml")]
    if not files:
        return kind.parse(options, prefix)
    if any(map(is_url, files)):
        raise InputError("A job file cannot be a URL. Download it first.")
    if len(files) > 1:
        raise InputError(f"Give one job file, not both {files[0]} and {files[1]}.")
    explicit = {key: value for key, value in options.items() if key != "inputs"}
    if others := [source for source in inputs if source not in files]:
        explicit["inputs"] = others
    whole = _read(Path(files[0]))
    # `fit` passes over the rest of a check, and every command over what is for a schedule.
    known = (Job if kind is FitJob else kind).model_fields.keys() | WatchOptions.model_fields
    for key in whole.keys() - known:
        command = "validate" if key in ValidateJob.model_fields else "run"
        raise InputError(f"{files[0]}: {key} is for `garchcheck {command}`. Use that, or drop it.")
    filed = {key: value for key, value in whole.items() if key in kind.model_fields}
    merged = filed | explicit
    if "inputs" not in merged:
        raise InputError(f'{files[0]} names no data. Add a line such as inputs = ["prices.csv"].')
    if "set" in filed and "set" in explicit:
        old, new = filed["set"], by_family(explicit["set"])
        merged["set"] = {family: old.get(family, {}) | new.get(family, {}) for family in old | new}
    try:
        return kind.parse(merged, prefix)
    except InputError as error:
        alone = {"inputs": merged["inputs"]} | filed
        if _complaint(kind, alone, prefix) == str(error):
            raise InputError(f"{files[0]}: {_complaint(kind, alone, '')}") from None
        raise


def _complaint(kind: type[Settings], settings: Mapping[str, Any], prefix: str) -> str | None:
    try:
        kind.parse(settings, prefix)
    except InputError as error:
        return str(error)
    return None


def _read(path: Path) -> dict[str, Any]:
    try:
        return _interpret(tomllib.loads(path.read_bytes().decode("utf-8-sig")), path.parent)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        advice = "Put text in quotes, and a path with backslashes in single quotes."
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _interpret(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.replace("-", "_")) not in _KEYS:
            secret = "A job file must hold no secrets. Use --notify, or GARCHCHECK_NOTIFY."
            raise InputError(secret) if name == "notify" else unknown("key", key, _KEYS)
        if name in settings:
            raise InputError(f"{name} is given twice. Keep one.")
        # pydantic would take true for 1.
        if isinstance(value, bool) and _KEYS[name].annotation is not bool:
            raise InputError(f"{key} cannot be {str(value).lower()}: it is not a switch.")
        settings[name] = value
    if "set" in settings:
        settings["set"] = by_family(settings["set"])
    if "inputs" in settings:
        settings["inputs"] = [_input(folder, source) for source in _listed(settings["inputs"])]
    if "join" in settings:
        settings["join"] = [_input(folder, source) for source in _listed(settings["join"])]
    if isinstance(calendar := settings.get("calendar"), str) and is_calendar_file(calendar):
        settings["calendar"] = _input(folder, calendar)
    if isinstance(settings.get("positions"), str | list):
        held = _listed(settings["positions"])
        settings["positions"] = [_input(folder, of) if is_file(str(of)) else of for of in held]
    for name in settings.keys() & {"out", "store"}:
        if not is_url(settings[name]):
            settings[name] = folder / _path(name, settings[name])
    return settings


def _input(folder: Path, source: Any) -> str:
    path = _path("inputs", source)
    if source.lower().endswith(".toml"):
        raise InputError(f"inputs names {source}, but one job file cannot include another.")
    if source.startswith("sample:") or is_url(source):
        return str(source)
    if is_pattern(source) and not os.path.lexists(folder / path):
        folder = Path(glob.escape(str(folder)))
    return str(folder / path)


def _path(key: str, value: Any) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{key} cannot be {value!r}: it should be a path in quotes.")
    return Path(os.path.expanduser(value))  # noqa: PTH111  # Path's raises for an unknown user.


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
