"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches

NOT_IN_KEYS = "*"  # It computes no number.


class InputError(ValueError):
    """Bad data or settings. The message says what is wrong, where, and what to do."""


class NotApplicable(Exception):
    """A test has no meaning for this model or sample. The message is shown as the reason."""


def message(text: str) -> str:
    """Mark text that only people read, so that rewording it discards no stored fit or draw."""
    return text


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not one of `known`, with the nearest that is."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return InputError(
        f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices) or 'none'}."
    )
