"""The verdicts of an item of `results.json`, in words."""

from typing import Any

from ...core.verdict.questions import QUESTIONS

FAILED = "failed"

_WORDS = {True: "rejected", False: "not rejected", None: "not tested"}


def words(item: dict[str, Any]) -> dict[str, str]:
    """The overall "verdict", adjusted across series where there are several, and each question."""
    if "verdict" not in item:
        return dict.fromkeys(("verdict", *QUESTIONS), FAILED)
    verdict = item["verdict"]
    answers = {name: _WORDS[answer["rejected"]] for name, answer in verdict["questions"].items()}
    return {"verdict": _WORDS[verdict.get("fdr_rejected", verdict["rejected"])]} | answers
