"""Tell the files that garchcheck wrote, and nobody has edited or renamed, from the user's own."""

import hashlib
from pathlib import Path, PurePath

_COMMENTS = {".html": "<!-- {} -->\n", ".toml": "# {}\n"}


def signed(name: str, text: str) -> str:
    """`text` with a last line that holds a digest of it and of the file's name."""
    path, body = PurePath(name), text.removesuffix("\n") + "\n"
    digest = hashlib.sha256(f"{path.name}\n{body}".encode()).hexdigest()[:16]
    note = f"Written by garchcheck ({digest})."
    return body + _COMMENTS[path.suffix].format(note)


def is_signed(path: Path) -> bool:
    try:
        text = path.read_bytes().decode()
    except (OSError, UnicodeDecodeError):
        return False
    body = text.removesuffix("\n").rpartition("\n")[0]
    return not path.is_symlink() and text == signed(path.name, body + "\n")
