"""Write docs/evidence.md and its appendix from the results stored beside this file.

    python benchmarks/validation/render.py [NAME RESULTS.json]

With arguments, it first stores that study's `results.json` as results/NAME.json.
"""

import json
import sys
import tomllib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from garchcheck.core.verdict.questions import QUESTIONS
from garchcheck.data.designs import read_design

HERE = Path(__file__).resolve().parent

PAGES = {
    "page.md.jinja": HERE.parents[1] / "docs" / "evidence.md",
    "tables.md.jinja": HERE / "results" / "README.md",
}

PAPERS = ("spec", "moments", "joint", "boundary", "innovations")
_SIZE_COLUMNS = ("Test", "Designs", "Size at 5%", "Above 7.5%")
_USUAL = {
    "classic.ljung_box_residuals": "LB",
    "classic.ljung_box_10": "LB²",
    "classic.arch_lm": "ARCH-LM",
}
_TRUE_FAULTS = {
    **dict.fromkeys(("ar2", "ar5", "premium"), "mean"),
    **dict.fromkeys(("regimes", "overreaction", "stochastic"), "variance"),
    "gjr": "asymmetry",
    "lag": "lags",
    "component": "memory",
    **dict.fromkeys(("break", "hump", "episodes"), "stability"),
    **dict.fromkeys(("weekday", "earnings", "release"), "calendar"),
}


def store(name, source):
    """Keep the rates at 5% and the published ones, a row a line, so that differences read well."""
    results = json.loads(Path(source).read_text("utf-8"))
    results["rates"] = [row for row in results["rates"] if row["level"] == 0.05 or row["table"]]
    lines = [f'"{key}": {json.dumps(results[key])}' for key in ("study", "command", "versions")]
    for key in ("cells", "rates"):
        rows = ",\n".join(json.dumps(_short(row), separators=(",", ":")) for row in results[key])
        lines.append(f'"{key}": [\n{rows}\n]')
    (HERE / "results" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _short(row):
    return {k: round(v, 5) if isinstance(v, float) else v for k, v in row.items() if v is not None}


class Study:
    """All stored runs of one bundled study."""

    def __init__(self, name, runs):
        own = HERE / f"{name}.toml"
        self.name, self.design = name, read_design(str(own) if own.exists() else name)
        self.runs = [run for run in runs if Path(run["study"]).stem == name]
        self.rates = [row for run in self.runs for row in run["rates"]]
        self.cells = [cell for run in self.runs for cell in run["cells"]]
        self.compared = [row for row in self.rates if "agrees" in row]
        self.differing = [row for row in self.compared if not row["agrees"]]
        # Centred multipliers give nearly the rates of raw ones, on the same series.
        self.copies = [row for row in self.compared if row["check"].endswith("-WBC")]
        distinct = [row for row in self.compared if row not in self.copies]
        self.saturated = [row for row in distinct if abs(row["published"] - 0.5) >= 0.495]
        self.telling = [row for row in distinct if row not in self.saturated]
        self.published = sum(not key[-1] for key in self.design.published)

    def select(self, **wanted):
        """Rows whose fields have these values, or one of those in a list."""
        listed = {key: v if isinstance(v, list) else [v] for key, v in wanted.items()}
        return [row for row in self.rates if all(row.get(key) in v for key, v in listed.items())]


def percent(share):
    return f"{100 * share:.1f}"


def beside(row):
    text = percent(row["rate"])
    if "published" in row:
        text += f" ({percent(row['published'])})"
    return text if row.get("agrees", True) else f"**{text}**"


def on_target(row):
    low = 0 if row["test"] == "verdict" else 0.03
    return percent(row["rate"]) if low <= row["rate"] <= 0.075 else f"**{percent(row['rate'])}**"


def with_count(row):
    return f"{percent(row['rate'])} ({row['replications']})"


def pooled(rows, field):
    return percent(sum(row[field] for row in rows) / len(rows))


def is_question(row):
    """Whether a rate is the verdict's, or that of one of its questions."""
    return row["test"] == "verdict" or row["test"].removeprefix("verdict.") in QUESTIONS


def is_single_test(row):
    return not row["test"].startswith(("verdict", "fault"))


def span(rows):
    rates = [row["rate"] for row in rows]
    return " to ".join(dict.fromkeys(map(percent, (min(rates), max(rates)))))


def is_true(test, process):
    """Whether a test's null holds in a design of `calibration`. Orders 4 and 6 are left out."""
    law = process.innovations[0].partition("(")[0]
    laws = {
        "classic.jarque_bera": ["normal"],
        "innovations.normal": ["normal"],
        "innovations.t": ["normal", "t"],
        "innovations.skewnormal": ["normal", "skewnormal"],
        "innovations.skewt": ["normal", "t", "skewt"],
    }
    return law in laws.get(test, [law]) and test not in ("moments.4", "moments.6")


def _size_rows(study, questions):
    sizes = {}
    for row in study.rates:
        test = row["test"]
        wanted = is_question(row) if questions else is_single_test(row)
        if wanted and is_true(test, study.design.processes[row["process"]]):
            sizes.setdefault(test, []).append(row)
    for test, found in sizes.items() if questions else sorted(sizes.items()):
        above = [
            f"`{row['process']}` {percent(row['rate'])}" for row in found if row["rate"] > 0.075
        ]
        yield [f"`{test}`", len(found), span(found), ", ".join(above) or "-"]


def size_ranges(study, questions=False):
    return table(_SIZE_COLUMNS, _size_rows(study, questions))


def oversized(study):
    rows = [row for row in _size_rows(study, False) if row[-1] != "-"]
    return table(_SIZE_COLUMNS, rows) if rows else ""


def table(head, rows):
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def pivot(rows, down, across, show=beside):
    """`down` and `across` are format strings, which name each rate's row and column."""
    cells = {}
    for row in rows:
        fields = row | {"level": f"{100 * row['level']:g}%", "short": row["test"].partition(".")[2]}
        fields["variant"] = row["check"].rpartition("-")[2]
        fields["scheme"] = row["check"].partition("-")[0]
        fields["stem"], _, fields["suffix"] = row["process"].partition("-")
        place = down.format(**fields), across.format(**fields)
        assert place not in cells, f"two stored runs hold {place}"
        cells[place] = show(row)
    names, columns = (list(dict.fromkeys(side)) for side in zip(*cells, strict=True))
    return table(["", *columns], [[r, *(cells.get((r, c), "-") for c in columns)] for r in names])


def size_table(study):
    """A row for each design, in the order of its file, and a column for each question."""
    tests, rows = ["verdict", *(f"verdict.{key}" for key in QUESTIONS)], []
    for name in study.design.processes:
        if found := {row["test"]: row for row in study.select(process=name, test=tests)}:
            cells = (on_target(found[test]) if test in found else "-" for test in tests)
            n, series = found["verdict"]["n"], found["verdict"]["replications"]
            rows.append([f"`{name}`, n = {n:,}", f"{series:,}", *cells])
    means = (pooled(study.select(test=test), "rate") for test in tests)
    return table(["", "Series", "verdict", *QUESTIONS], [*rows, ["Mean", "", *means]])


def fault_table(study, n, brief=False):
    """True fault against named fault. A brief one has the strong faults, and their own question."""
    rows = []
    for name in study.design.processes:
        rates = {row["test"]: f"{100 * row['rate']:.0f}" for row in study.select(process=name, n=n)}
        if not rates:
            continue
        true = _TRUE_FAULTS.get(name.removesuffix("-weak"))
        named = {key: rates.get(f"fault.{key}", "0") for key in QUESTIONS}
        if not brief:
            cells = [f"**{rate}**" if key == true else rate for key, rate in named.items()]
        elif name.endswith("-weak"):
            continue
        else:
            cells = [f"{named[true]} (`{true}`)" if true else "-"]
        rows.append([f"`{name}`", rates["verdict"], *cells, *map(rates.get, _USUAL)])
    middle = ["Rejected and named"] if brief else QUESTIONS
    return table([f"n = {n:,}", "Rejected", *middle, *_USUAL.values()], rows)


def example_table(example, ours):
    runs = example["runs"]
    names = next(iter(runs.values()))["published"]

    def cell(run, name):
        digits = 6 if run["command"].startswith("fit") else 4
        return f"{ours[run['command']][name]:.{digits}g} ({run['published'][name]:g})"

    rows = [[f"`{name}`", *(cell(run, name) for run in runs.values())] for name in names]
    return table(["", *(label or "Ours (published)" for label in runs)], rows)


def stored_runs():
    return [json.loads(path.read_text()) for path in sorted((HERE / "results").glob("*.json"))]


def render(template):
    runs = stored_runs()
    studies = {name: Study(name, runs) for name in (*PAPERS, "departures", "faults")}
    for name, warp in ("calibration", True), ("own_bootstrap", False):
        studies[name] = Study(
            "calibration", [r for r in runs if r["cells"][0]["warp_speed"] == warp]
        )
    templates = Environment(
        loader=FileSystemLoader(HERE),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.tests["single_test"] = is_single_test
    helpers = (
        example_table,
        fault_table,
        oversized,
        percent,
        pivot,
        pooled,
        size_ranges,
        size_table,
    )
    return templates.get_template(template).render(
        **studies,
        **{helper.__name__: helper for helper in (*helpers, span, with_count)},
        papers=[studies[name] for name in PAPERS],
        examples=tomllib.loads((HERE / "examples.toml").read_text("utf-8"))["examples"],
        ours=json.loads((HERE / "examples.json").read_text()),
    )


if __name__ == "__main__":
    if len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    if len(sys.argv) == 3:
        store(*sys.argv[1:])
    for template, page in PAGES.items():
        page.write_text(render(template), "utf-8")
