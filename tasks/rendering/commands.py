"""Commands as they are offered to a reader, who must be able to paste them into a shell.

A cached report knows nothing of where its run kept its files. `placed_page` and `placed_text` add
that to the commands that it offers, when it is published.
"""

import os
import re
import shlex
from html import escape

from ...core.presentation.formatting import UNPRINTABLE, WIDTH

PLACES = "<!--places-->"
"""In a page, where those options go."""

_UNSHOWN = re.compile(f"{UNPRINTABLE.pattern}|[\n\udc80-\udcff]")
_QUOTED_WORD = re.compile(r"""(?:\$'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|[^\s'"\\])+""")
_OFFERED = re.compile(r"(?<=:\n)  garchcheck run (?:.*\\\n)*.*")


def command_parts(command: str) -> list[str]:
    """The program with its inputs, then each option with its value. Python stays in one piece."""
    if not command.startswith("garchcheck "):
        return [command]
    return _grouped([_quoted(word) for word in shlex.split(command)])


def command_lines(command: str) -> str:
    """Indented, and continued between options."""
    return _lines(command_parts(command))


def placed_page(page: str, places: list[str]) -> str:
    options = _grouped([_quoted(word) for word in places])
    return page.replace(PLACES, "".join(f" <span>{escape(option)}</span>" for option in options))


def placed_text(text: str, places: list[str]) -> str:
    """The commands are in the last paragraph."""

    def placed(command: re.Match[str]) -> str:
        head, *options = _grouped(_QUOTED_WORD.findall(command[0]))
        return _lines([head, *_grouped([_quoted(word) for word in places]), *options])

    before, gap, last = text.rpartition("\n\n")
    return before + gap + _OFFERED.sub(placed, last)


def _quoted(word: str) -> str:
    """A character that cannot be shown is spelt in octal, as in $'a\\033.csv'."""
    if not _UNSHOWN.search(word):
        return shlex.quote(word)
    escaped = re.sub(r"['\\]", r"\\\g<0>", word)
    spelt = _UNSHOWN.sub(lambda c: "".join(f"\\{byte:03o}" for byte in os.fsencode(c[0])), escaped)
    return f"$'{spelt}'"


def _grouped(words: list[str]) -> list[str]:
    parts: list[str] = []
    for word in words:
        if parts and not re.match(r"--\w", word):
            parts[-1] += f" {word}"
        else:
            parts.append(word)
    return parts


def _lines(parts: list[str]) -> str:
    lines = [f"  {parts[0]}"]
    for option in parts[1:]:
        if len(f"{lines[-1]} {option} \\") > WIDTH:
            lines.append("   ")
        lines[-1] += f" {option}"
    return " \\\n".join(lines)
