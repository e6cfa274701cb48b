"""What a job of any kind gives back."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class JobResult:
    results: dict[str, Any]
    """The content of `results.json`."""
    text: str
    """The account for the terminal."""
    outputs: dict[str, str]
    """The digest of each file that was published."""
    entries: list[str]
    """The key of each step."""
