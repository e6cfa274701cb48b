"""Show a flow's settings as its keywords, in `help()`, in editors and in Prefect's forms."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ...core.options import Options

_WIDTH = 88


def with_keywords(function: Any, settings: type[Options]) -> inspect.Signature:
    """Give `function(first, **options)` a keyword for each setting that has a default.

    They join the parameters in its docstring, at the line "**options". The signature that is
    returned has no `**options`, which the function keeps for deployments that pass them as one.
    """
    fields = {name: of for name, of in settings.model_fields.items() if not of.is_required()}
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(field))
        for name, field in fields.items()
    ]
    signature = inspect.signature(function)
    first, options = signature.parameters.values()
    function.__signature__ = signature.replace(parameters=[first, *keywords, options])
    entries = "\n".join(_entry(name, field) for name, field in fields.items())
    function.__doc__ = (inspect.getdoc(function) or "").replace("**options", entries)
    return signature.replace(parameters=[first, *keywords])


def _default(field: FieldInfo) -> Any:
    return str(field.default) if isinstance(field.default, Path) else field.default


def _entry(name: str, field: FieldInfo) -> str:
    """The command line's help, in Python's terms."""
    text = re.sub(r"--([a-z-]+)", lambda m: f"`{m[1].replace('-', '_')}`", field.description or "")
    text = text.replace("repeatable", "one or a list").replace(", separated by commas", "")
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [repr(c) for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]
    heading = f"{name} : {{{', '.join(choices)}}}" if choices else name
    if name != "model":  # Its help is a list of names.
        text = text[:1].upper() + text[1:]
    indent = " " * 4
    return f"{heading}\n" + textwrap.fill(
        f"{text}.", _WIDTH, initial_indent=indent, subsequent_indent=indent
    )
