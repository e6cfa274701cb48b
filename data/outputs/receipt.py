"""What the last run left in an output folder, so that the same run need not write it again.

Whoever reads or writes the receipt holds the folder's `LOCK`.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from ..files import is_temporary, read_json, write_text
from .ownership import Ledger, digest

_RECEIPT, _RESULTS = ".garchcheck-receipt.json", "results.json"


@dataclass(frozen=True)
class Receipt:
    run: str
    """A digest of all that decides the outputs."""
    outputs: dict[str, str]
    """The digest of each, by its name within the folder."""
    entries: list[str]
    """The key of each step, in the store."""
    text: str
    """The account for the terminal."""
    rejected: bool
    """Whether a series has no model left unrejected."""

    def save(self, out: Path) -> None:
        content = asdict(self)
        write_text(out / _RECEIPT, json.dumps(content | {"checksum": _checksum(content)}))

    @classmethod
    def find(cls, out: Path, run: str) -> Self | None:
        """That of `run`, if it is undamaged and every output is as that run left it."""
        content = read_json(out / _RECEIPT)
        if content.pop("checksum", None) != _checksum(content) or content["run"] != run:
            return None
        receipt = cls(**content)
        untouched = all(
            path.exists() and not path.is_symlink() and digest(path) == expected
            for path, expected in ((out / name, value) for name, value in receipt.outputs.items())
        )
        return receipt if untouched and not any(map(is_temporary, out.iterdir())) else None

    def count_as_reused(self, out: Path) -> dict[str, Any]:
        """Make `results.json` say that no draw was computed, and return its content."""
        results = read_json(out / _RESULTS)
        if results["work"]["draws_computed"]:
            results["work"] = {"draws_computed": 0, "draws_reused": sum(results["work"].values())}
            text, ledger = json.dumps(results, indent=2) + "\n", Ledger(out)
            new = {_RESULTS: hashlib.sha256(text.encode()).hexdigest()}
            ledger.expect(new)
            write_text(out / _RESULTS, text)
            ledger.settle(new)
            replace(self, outputs=self.outputs | new).save(out)
        return results


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
