"""The Prefect flows `check`, `validate` and `study`, and the command line around them.

>>> from garchcheck.flows import check
>>> results = check("prices.csv", garch=2, draws=9999)

They load on first use, which keeps the command line's help and usage errors quick.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .checking import check, validate
    from .studying import study

__all__ = ["check", "study", "validate"]

OFFLINE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
"""Settings that stop Prefect calling home. It reads them on import, so they are set here."""

for _name, _value in OFFLINE.items():
    os.environ.setdefault(_name, _value)

_MODULES = {"check": ".checking", "study": ".studying", "validate": ".checking"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
