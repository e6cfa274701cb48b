"""The registry of test families. Importing it loads no numerical library."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..errors import unknown

if TYPE_CHECKING:
    from .base import Family

NOT_IN_KEYS = "*"  # A new family must not discard the others' draws.

FAMILIES = ("score", "spec", "igs", "picm", "cm", "boundary", "innovations", "moments", "classic")
"""In the report's order. Each is a module here with a `FAMILY`, and a call in `api.families`."""


def check_family(name: str) -> str:
    if name not in FAMILIES:
        raise unknown("test family", name, FAMILIES)
    return name


def load_family(name: str) -> Family[Any, Any]:
    family: Family[Any, Any] = import_module(f".{check_family(name)}", __name__).FAMILY
    return family
