"""From a function and its settings to a command. No numerical library loads."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ...core.options import Options
from ..settings.stored import flag


def add_command(choices: Any, command: Callable[..., int], *settings: type[Options]) -> None:
    """Add `command(**options)`, with an option for each field of `settings`.

    A field with no default is positional. A command with a parameter `json` gets that switch.
    """
    text = command.__doc__
    parser = choices.add_parser(command.__name__, help=text, description=text, allow_abbrev=False)
    parser.set_defaults(command=command)
    fields: dict[str, FieldInfo] = {}
    for kind in settings:
        fields |= {name: field for name, field in kind.model_fields.items() if name not in fields}
    for name, field in fields.items():
        if not field.is_required():
            parser.add_argument(flag(name), default=argparse.SUPPRESS, **argument(field))
        elif name != "inputs":
            parser.add_argument(name, metavar=name.upper(), help=field.description)
        elif name in settings[0].model_fields:
            about = "a file or pattern, a job file, or sample:NAME"
            parser.add_argument(name, nargs="+", metavar="INPUT", help=about)
    if "json" in inspect.signature(command).parameters:
        parser.add_argument("--json", action="store_true", help="print JSON and nothing else")


def argument(field: FieldInfo) -> dict[str, Any]:
    """How argparse collects a setting. Values stay text: the settings validate them."""
    text, default = (field.description or "").replace("%", "%%"), field.default
    if field.annotation is bool:
        return {"action": "store_true", "help": text}
    if default or default == 0:
        text += f" (default: {','.join(default) if isinstance(default, list) else default})"
    kinds = (field.annotation, *get_args(field.annotation))
    names = [name for kind in kinds if get_origin(kind) is Literal for name in get_args(kind)]
    action = "append" if get_origin(field.annotation) in (list, dict) else "store"
    return {"action": action, "help": text, "metavar": "|".join(names) or None}
