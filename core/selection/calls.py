"""The library calls that a diagnosis offers, as text to paste into Python."""

import json
from collections.abc import Mapping
from typing import Any

from ..models.terms import column_of, kind_of

_DEFAULTS = {"model": "garch", "mean": "constant", "arch": 1, "garch": 1, "delta": None}


def diagnose_call(
    settings: Mapping[str, Any], changes: Mapping[str, Any] | None = None, **options: Any
) -> str:
    """For the model with these `settings`, after the `changes` of a remedy."""
    fitted = _call("core.fit", ["returns", *_model_arguments(settings, changes or {})])
    return _call("core.diagnose", [fitted, *(f"{k}={json.dumps(v)}" for k, v in options.items())])


def search_call(settings: Mapping[str, Any]) -> str:
    return _call("core.search", ["returns", *_model_arguments(settings, {})])


def _model_arguments(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> list[str]:
    """A list of regressors adds to the model's, and any other change replaces a setting."""
    merged = dict(settings)
    if changes.get("name", settings["name"]) != settings["name"]:
        merged.pop("delta", None)
    for key, value in changes.items():
        merged[key] = [*merged.get(key, []), *value] if isinstance(value, list) else value
    merged = {"model": merged.pop("name"), **merged}
    arguments = []
    for key, value in merged.items():
        if isinstance(value, list):
            if terms := [_term(term) for term in value if kind_of(term) != "measure"]:
                arguments.append(f"{key}=[{', '.join(terms)}]")
            arguments += ["measure=measure" for term in value if kind_of(term) == "measure"]
        elif value is not None and value != _DEFAULTS.get(key):
            arguments.append(f"{key}={json.dumps(value)}")
    return arguments


def _term(term: str) -> str:
    """A regressor that is data is a column of the table `x`."""
    return f"x[{json.dumps(term)}]" if column_of(term) else json.dumps(term)


def _call(name: str, arguments: list[str]) -> str:
    return f"{name}({', '.join(arguments)})"
