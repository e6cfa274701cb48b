"""Write the tables of docs/methods/score.md from stored studies.

    python benchmarks/verdict.py [NAME RESULTS.json]

With arguments, it first stores the rates that they need of that study's `results.json` as NAME:
"faults", "calibration", "own-bootstrap" or "other-models", with any ending. A cell shows its
longest run.
"""

import json
import re
import sys
from pathlib import Path

from garchcheck.core.verdict import ON_THE_MODEL

STORED = Path(__file__).resolve().with_suffix(".json")
PAGE = STORED.parents[1] / "docs" / "methods" / "score.md"

USUAL = {
    "classic.ljung_box_residuals": "LB",
    "classic.ljung_box_10": "LB²",
    "classic.arch_lm": "ARCH-LM",
}
TRUE_FAULTS = {
    **dict.fromkeys(("ar2", "ar5", "premium"), "mean"),
    "regimes": "variance",
    "gjr": "asymmetry",
    "lag": "lags",
    "component": "memory",
    "break": "stability",
    "weekday": "calendar",
}


def store(name, source):
    results = json.loads(Path(source).read_text("utf-8"))
    cells = {}
    for cell in results["cells"]:
        cells[f"{cell['process']} {cell['n']}"] = {"series": cell["replications"]}
    for row in results["rates"]:
        test = row["test"]
        if row["level"] == 0.05 and (test in USUAL or test.startswith(("verdict", "fault"))):
            cells[f"{row['process']} {row['n']}"][test] = round(row["rate"], 4)
    runs = json.loads(STORED.read_text()) if STORED.exists() else {}
    runs[name] = {"command": results["command"], "cells": cells}
    # A cell a line, so that differences read well.
    STORED.write_text(re.sub(r'("[\w.-]+ \d+": )', r"\n\1", json.dumps(runs)) + "\n")


def cells_of(runs, stem):
    found = {}
    for name, run in runs.items():
        for place, cell in run["cells"].items() if name.startswith(stem) else ():
            if cell["series"] >= found.get(place, {"series": 0})["series"]:
                found[place] = cell
    return [(*place.split(), cell) for place, cell in found.items()]


def table(head, rows):
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def faults(runs):
    def named(process, cell, key):
        text = f"{100 * cell.get(f'fault.{key}', 0):.0f}"
        return f"**{text}**" if TRUE_FAULTS.get(process.removesuffix("-weak")) == key else text

    cells, tables = cells_of(runs, "faults"), []
    order = ["none", *(stem + suffix for stem in TRUE_FAULTS for suffix in ("", "-weak"))]
    for size in sorted({int(n) for _, n, _ in cells}, reverse=True):
        rows = [
            [
                f"`{process}`",
                cell["series"],
                f"{100 * cell['verdict']:.0f}",
                *(named(process, cell, key) for key in ON_THE_MODEL),
                *(f"{100 * cell[test]:.0f}" for test in USUAL),
            ]
            for process, n, cell in sorted(cells, key=lambda item: order.index(item[0]))
            if int(n) == size
        ]
        head = [f"n = {size:,}", "Series", "Rejected", *ON_THE_MODEL, *USUAL.values()]
        tables.append(table(head, rows))
    return "\n\n".join(tables)


def sizes(runs, stem):
    def size(cell, test):
        if test not in cell:
            return "-"
        text, low = f"{100 * cell[test]:.1f}", 0 if test == "verdict" else 0.03
        return text if low <= cell[test] <= 0.075 else f"**{text}**"

    tests = ["verdict", *(f"verdict.{key}" for key in ON_THE_MODEL)]
    cells = cells_of(runs, stem)
    tests = [test for test in tests if any(test in cell for *_, cell in cells)]
    rows = [
        [f"`{process}`, n = {int(n):,}", cell["series"], *(size(cell, test) for test in tests)]
        for process, n, cell in cells
    ]
    pooled = {
        test: sum(rate * count for rate, count in pairs) / sum(count for _, count in pairs)
        for test in tests
        if (pairs := [(cell[test], cell["series"]) for *_, cell in cells if test in cell])
    }
    rows.append(["All", sum(c["series"] for *_, c in cells), *(size(pooled, t) for t in tests)])
    return table(["", "Series", *(test.rpartition(".")[2] for test in tests)], rows)


def render():
    runs, page = json.loads(STORED.read_text()), PAGE.read_text("utf-8")
    commands = [
        f"{run['command']}\npython benchmarks/verdict.py {name} garchcheck-study/results.json"
        for name, run in runs.items()
    ]
    parts = {
        "faults": faults(runs),
        "calibration": sizes(runs, "calibration"),
        "own-bootstrap": sizes(runs, "own-bootstrap"),
        "other-models": sizes(runs, "other-models"),
        "commands": "\n".join(["```sh", *commands, "```"]),
    }
    return re.sub(
        r"<!-- ([\w-]+) -->\n.*?<!-- end -->",
        lambda match: f"<!-- {match[1]} -->\n\n{parts[match[1]]}\n\n<!-- end -->",
        page,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    if len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    if len(sys.argv) == 3:
        store(*sys.argv[1:])
    PAGE.write_text(render(), "utf-8")
