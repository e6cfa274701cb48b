"""The verdicts of an item of `results.json`, in words."""

from typing import Any

FAILED = "failed"

_QUESTIONS = ("mean", "variance", "asymmetry", "lags")
_WORDS = {True: "rejected", False: "not rejected", None: "not tested"}


def words(item: dict[str, Any]) -> dict[str, str]:
    """The overall "verdict", adjusted across series where there are several, and each question."""
    if "verdict" not in item:
        return dict.fromkeys(("verdict", *_QUESTIONS), FAILED)
    verdict = item["verdict"]
    answers = {name: _WORDS[verdict["questions"][name]["rejected"]] for name in _QUESTIONS}
    return {"verdict": _WORDS[verdict.get("fdr_rejected", verdict["rejected"])]} | answers
