"""Many results as the rows of one table, for a page, LaTeX or the terminal."""

from dataclasses import dataclass

from ...core.presentation.formatting import MISSING, Table, number, printable, pvalue
from ..results.many_series import Record, grouped, rejected
from .text import join as join
from .text import paragraphs, tabulate

TERMINAL_ROWS = 20
_NAME_WIDTH = 24


@dataclass(frozen=True)
class PvalueField:
    text: str
    rejects: bool = False

    def __str__(self) -> str:
        return self.text + ("*" if self.rejects else " ")


def questions(records: list[Record]) -> dict[str, str]:
    """The questions of the verdict that any of the results answers."""
    verdicts = [item["verdict"]["questions"] for item in records if "verdict" in item]
    return {
        key: answer["question"]
        for key, answer in (verdicts[0] if verdicts else {}).items()
        if any(answers[key]["pvalue"] is not None for answers in verdicts)
    }


def cells(item: Record, keys: list[str], across: bool = False) -> list[PvalueField]:
    """The adjusted p-value of each question, then the verdict's, then that `across` series."""
    if "error" in item:
        return [PvalueField(MISSING)] * (len(keys) + 1 + across)
    verdict = item["verdict"]
    answers = [verdict["questions"][key] for key in keys]
    fields = [(a["adjusted_pvalue"], a["at_floor"], a["rejected"]) for a in answers]
    for of in ["", "fdr_"] if across else [""]:
        fields.append((verdict[f"{of}pvalue"], verdict["at_floor"], verdict[f"{of}rejected"]))
    return [PvalueField(pvalue(value, floor), bool(rejects)) for value, floor, rejects in fields]


def outcome(item: Record) -> str:
    words = {True: "rejected", False: "not rejected", None: "not judged"}
    return "failed" if "error" in item else words[rejected(item)]


def pvalue_table(title: str, heading: str, rows: list[tuple[str, Record]], across: bool) -> Table:
    """Named results as plain text, in which * marks a rejection."""
    records = [item for _, item in rows]
    keys, several = list(questions(records)), len(grouped(records, "model")) > 1
    columns = [
        *["model"] * several,
        *(f"{name} " for name in (*keys, "overall", *["FDR"] * across)),
    ]
    lines = [
        [name, *[item["model"]] * several, *map(str, cells(item, keys, across)), outcome(item)]
        for name, item in rows
    ]
    return Table(title, [heading, *columns, "verdict"], lines)


def verdicts_text(title: str, heading: str, rows: list[tuple[str, Record]], across: bool) -> str:
    """For the terminal: each result's verdict, with its likeliest fault."""
    several = len(grouped((item for _, item in rows), "model")) > 1
    columns = [heading, *["model"] * several, "p-value ", *["FDR "] * across, "verdict", "at fault"]
    lines = []
    for name, item in rows:
        pvalues = map(str, cells(item, [], across))
        lines.append([name, *[item["model"]] * several, *pvalues, outcome(item), at_fault(item)])
    return tabulate(Table(title, columns, lines), ["model", "verdict", "at fault"])


def at_fault(item: Record) -> str:
    """The question with the strongest evidence, and the number of others that reject."""
    if outcome(item) != "rejected":
        return ""
    verdict = item["verdict"]
    more = sum(bool(answer["rejected"]) for answer in verdict["questions"].values()) - 1
    return (verdict.get("fault") or "") + f" +{more}" * (more > 0)


def render_fits(records: list[Record]) -> str:
    """The estimates of many series: a table for each model."""
    tables = []
    for items in grouped(records, "model").values():
        fits = {item["series"]: item["fit"] for item in items if "fit" in item}
        if first := next(iter(fits.values()), None):
            rows = [
                [
                    short(name),
                    str(fit["n"]),
                    *(number(value, 4) for value in (*fit["params"].values(), fit["persistence"])),
                    f"{fit['loglik']:.2f}",
                ]
                for name, fit in fits.items()
            ]
            columns = ["series", "n", *first["params"], "persistence", "log-lik."]
            tables.append(tabulate(Table(first["label"], columns, rows)))
    warned = [f"Warning: {short(i['series'])}: {w}" for i in records for w in i.get("warnings", [])]
    shown = list(dict.fromkeys(warned))
    if len(shown) > 5:
        shown[5:] = [f"{len(shown) - 5:,} more warnings are in the output of --json."]
    return join(*tables, paragraphs(*shown))


def short(name: str) -> str:
    """A name that fits a terminal's column. Both ends stay, as either can be what differs."""
    name, half = " ".join(printable(name).split()), _NAME_WIDTH // 2
    return name if len(name) <= _NAME_WIDTH else f"{name[: half - 1]}..{name[1 - half :]}"
