"""Which outputs in a folder are garchcheck's own, and so may be replaced.

A hidden ledger holds a digest of each output. Folders that have none, as garchcheck 0.1.0 left
them, are judged by their content.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from filelock import FileLock

from ...core.errors import InputError
from ..files import read_json, write_text
from .signing import is_signed

LOCK, REPORTS = ".garchcheck.lock", "reports"

_LEDGER = ".garchcheck-outputs.json"
_NAMED = 5
_CSV_HEADERS = b"series,model,test,statistic,pvalue,draws,failed,", b"process,n,check,test,level,"
_PREAMBLE = b"% Needs \\usepackage{booktabs}."
_TABLE = re.compile(rb"\\begin\{table\}\[htbp\]\n\\centering\n\\caption.*?\\end\{table\}", re.S)
_STUDY_ARRAYS = {"statistic", "converged", "pvalue", "test"}


class Ledger:
    """Whoever changes it holds the folder's `LOCK`."""

    def __init__(self, out: Path) -> None:
        self._out = out
        found = read_json(out / _LEDGER).items()
        self._digests = {name: known for name, known in found if isinstance(known, list)}

    def is_ours(self, name: str) -> bool:
        path = self._out / name
        if name.startswith(f"{REPORTS}/"):
            return is_signed(path)
        if path.is_symlink() or not (path.is_dir() if path.suffix == ".zarr" else path.is_file()):
            return False
        if name in self._digests:
            return digest(path) in self._digests[name]
        return _has_our_form(path)

    @property
    def names(self) -> list[str]:
        return [name for name in self._digests if Path(name).name == name]

    def require_ours(self, names: Iterable[str]) -> None:
        """Refuse to go on if writing these names would destroy anything of the user's."""
        names, pages = list(names), self._out / REPORTS
        theirs = [n for n in names if os.path.lexists(self._out / n) and not self.is_ours(n)]
        if os.path.lexists(pages) and not pages.is_dir():
            theirs += [REPORTS] * any(name.startswith(f"{REPORTS}/") for name in names)
        if theirs:
            raise in_the_way([self._out / name for name in theirs])

    def expect(self, new: Mapping[str, str]) -> None:
        """Accept the `new` digests as well as the present ones: a kill can leave some of each."""
        for name, value in new.items():
            path = self._out / name
            self._digests[name] = [value, digest(path)] if path.exists() else [value]
        self._save()

    def settle(self, new: Mapping[str, str]) -> None:
        kept = {n: known for n, known in self._digests.items() if os.path.lexists(self._out / n)}
        self._digests = kept | {name: [value] for name, value in new.items()}
        self._save()

    def _save(self) -> None:
        write_text(self._out / _LEDGER, json.dumps(self._digests))


def require_replaceable(out: Path, names: Iterable[str]) -> None:
    """Before any work, refuse outputs that would replace the user's files. It writes nothing."""
    names = list(names)
    try:
        Ledger(out).require_ours(names)
    except (InputError, FileNotFoundError):
        if not (out / LOCK).exists():
            raise
        with FileLock(out / LOCK):  # Another run may have been publishing.
            Ledger(out).require_ours(names)


def is_wholly_ours(out: Path) -> bool:
    """Whether a folder holds outputs of ours, unchanged, and nothing else."""
    if out.is_symlink() or not (out / "results.json").is_file():
        return False
    pages = [] if (out / REPORTS).is_symlink() else list((out / REPORTS).glob("*"))
    paths = [path for path in out.iterdir() if not (path.name == REPORTS and pages)] + pages
    ledger = Ledger(out)
    return all(
        (path.name.startswith(".garchcheck") and path.is_file())
        or (
            is_signed(path)
            if path.suffix == ".toml"
            else ledger.is_ours(path.relative_to(out).as_posix())
        )
        for path in paths
    )


def in_the_way(paths: list[Path]) -> InputError:
    more = f" and {len(paths) - _NAMED:,} more" if len(paths) > _NAMED else ""
    listed, them = ", ".join(map(str, paths[:_NAMED])) + more, "them" if paths[1:] else "it"
    return InputError(
        f"The results would replace {listed}, which garchcheck did not write or someone has"
        f" changed since. Move {them}, or choose another --out."
    )


def digest(path: Path) -> str:
    """Of a file's content, or of all that a folder holds but hidden files."""
    if not path.is_dir():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    parts = sorted((p.name, digest(p)) for p in path.iterdir() if not p.name.startswith("."))
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _has_our_form(path: Path) -> bool:
    if path.name == "arrays.zarr":
        root = read_json(path / "zarr.json")
        of_a_study = {array.parent.name for array in path.glob("*/*/*/*/zarr.json")}
        return _is_stamped(root.get("attributes")) or of_a_study == _STUDY_ARRAYS
    if path.name == "results.json":
        return _is_stamped(read_json(path))
    if path.name == "results.csv":
        return path.read_bytes().startswith(_CSV_HEADERS)
    if path.match("results-*.csv"):
        beside = _is_stamped(read_json(path.parent / "results.json"))
        return beside and path.read_bytes().startswith(b"series,model,")
    if path.name == "tables.tex":
        content = path.read_bytes()
        rest = _TABLE.sub(b"", content).replace(_PREAMBLE, b"").replace(b"\\clearpage", b"")
        return content.startswith(_PREAMBLE) and not rest.strip()
    return path.suffix == ".html" and is_our_page(path)


def is_our_page(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    return " · garchcheck</title>\n<style>".encode() in path.read_bytes()


def _is_stamped(content: object) -> bool:
    versions = content.get("versions") if isinstance(content, dict) else None
    return isinstance(versions, dict) and "garchcheck" in versions
