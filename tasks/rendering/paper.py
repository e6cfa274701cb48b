"""The tables that a paper prints of many series or models, from the items of the results."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from ...core.backtesting.loss_tables import is_ahead, loss_label
from ...core.forecasting.options import main_tail, percent
from ...core.presentation.formatting import bootstrap_pvalue, listing, pvalue, some
from ...core.series.descriptive import LAGS
from ...core.verdict.questions import QUESTIONS
from ..results.many_series import Record, grouped
from ..results.risk import with_rivals
from .latex import escape
from .risk import LOG_KINDS
from .typesetting import Cell, PaperTable, Row, as_csv, as_latex, merged, name_of, stacked

Cells = dict[str, Cell]

_MOST_TESTS = 12
_CONFIDENCE = 0.9
_GREEK = re.compile(r"(mu|omega|alpha|beta|gamma|delta|rho|phi|lambda)(\d*)")
_MOMENTS = {"mean": "Mean", "sd": "S.d.", "min": "Min.", "max": "Max."}
_SHAPE = {"skewness": "Skew.", "kurtosis": "Kurt."}
_TESTS = {"jarque_bera": "JB", "ljung_box": f"$Q({LAGS})$", "ljung_box_squares": f"$Q^2({LAGS})$"}
_STAR, _DAGGER = r"\rlap{$^{*}$}", r"\rlap{$^{\dagger}$}"
_SEARCHED = "A search chose each model to pass the tests on these same returns"


def paper_files(records: list[Record], level: float) -> Iterator[tuple[str, str]]:
    """The name and content of each file whose table has rows."""
    items = [item for item in records if "fit" in item]
    failed = [f"{item['series']} ({item['model']})" for item in records if "error" in item]
    for make in (_descriptive, _estimates, _pvalues, _losses) if items else ():
        if table := make(items, level):
            table.notes.append(f"Left out, as they failed: {some(failed)}." * bool(failed))
            yield f"table-{table.name}.csv", as_csv(table)
            side_by_side = len(table.naming) > 1 and len(grouped(items, "series")) == 1
            yield f"table-{table.name}.tex", as_latex(table.transposed() if side_by_side else table)


def _descriptive(items: list[Record], level: float) -> PaperTable:
    series = [of[0] for of in grouped(items, "series").values()]
    found = [item["data"]["statistics"] for item in series]
    formats = {key: _decimals([of["sd"] for of in found], 2) for key in _MOMENTS}
    formats |= {"mean": _decimals([of["sd"] / 10 for of in found], 2)}
    formats |= dict.fromkeys(_SHAPE, _decimals([], 2))
    rows = []
    for item, of in zip(series, found, strict=True):
        data = {key: item["data"][key] for key in ("n", "first", "last")}
        years = f"{data['first'][:4]}--{data['last'][2:4]}" if data["first"] else ""
        cells = {"n": Cell(f"{data['n']:,}", years, {"series": item["series"]} | data)}
        cells |= {key: Cell(show(of[key]), "", {key: of[key]}) for key, show in formats.items()}
        for key in _TESTS:
            both = {name: of[name] for name in (key, f"{key}_pvalue")}
            shown = f"{of[key]:,.0f}" if of[key] >= 1000 else f"{of[key]:.1f}"
            cells[key] = Cell(shown, _bracketed(f"{of[f'{key}_pvalue']:.3f}"), both)
        rows.append(Row((name_of(item["series"]),), cells))
    notes = [
        _units(series),
        "Under n are the first and last years." * any(item["data"]["first"] for item in series),
        "The kurtosis of a normal distribution is 3. JB is the test of normality of Jarque and Bera"
        f" (1980). The last two columns are the tests of Ljung and Box (1978) at {LAGS} lags, on"
        " the returns and on their squared deviations. The p-values in brackets take the returns"
        " to be independent, so with volatility clustering that of the returns' own"
        " autocorrelation is too small.",
    ]
    headings = {"n": "$n$", **_MOMENTS, **_SHAPE, **_TESTS}
    return PaperTable("descriptive", "Descriptive statistics", ("Series",), headings, rows, notes)


def _estimates(items: list[Record], level: float) -> PaperTable:
    fits = [item["fit"] for item in items]
    names = merged([list(fit["params"]) for fit in fits])
    formats = {name: _decimals([_size(fit, name) for fit in fits], 3) for name in names}
    by_series, rows = grouped(items, "series"), []
    for item, fit in zip(items, fits, strict=True):
        cells = {}
        for name, value in fit["params"].items():
            error, p, show = fit["stderr"]["robust"][name], fit["pvalues"][name], formats[name]
            cells[name] = Cell(
                show(value) + _STAR * (p is not None and p <= level),
                "(--)" if error is None else f"({show(error)})",
                {name: value, f"{name}_se": error, f"{name}_pvalue": p},
            )
        rivals = [other["fit"]["bic"] for other in by_series[item["series"]]]
        totals = {key: fit[key] for key in ("n", "aic", "converged")}
        cells |= {
            key: Cell(_signed(f"{fit[key]:.{places}f}"), "", {key: fit[key]})
            for key, places in (("persistence", 3), ("loglik", 1))
        }
        bic = _lowest(_signed(f"{fit['bic']:.1f}"), fit["bic"], rivals)
        cells["bic"] = Cell(bic, "", {"bic": fit["bic"]} | totals)
        rows.append(_row(item, item["model"], cells))
    tested = [name for name in names if any(fit["pvalues"].get(name) is not None for fit in fits)]
    withheld = [reason for fit in fits for reason in fit["withheld"].values()]
    stuck = [f"{i['series']} ({i['model']})" for i in items if not i["fit"]["converged"]]
    laws = list(dict.fromkeys(fit["dist"] for fit in fits))
    method = "Gaussian quasi-maximum" if laws == ["normal"] else "Maximum"
    notes = [
        f"{method} likelihood estimates, with robust standard errors in parentheses.",
        _models(items),
        f"A star marks a coefficient that differs from 0 at the {percent(level)} level. Only"
        f" {some(tested)} can have one: for the others 0 is a bound or has no meaning."
        * bool(tested),
        *_untested(items, tested),
        "Where a bound spoils the t-ratio, the test is the bootstrap likelihood ratio of Cavaliere,"
        " Nielsen, Pedersen and Rahbek (2022)." * any(fit["bootstrapped"] for fit in fits),
        *(
            f"A dash withholds a standard error: {why}."
            for why in list(dict.fromkeys(withheld))[:3]
        ),
        "The lowest BIC of each series is in bold." * (len(items) > len(by_series)),
        f"Not converged: {some(stuck)}." * bool(stuck),
        f"{_SEARCHED}, which the standard errors ignore." * _searched(items),
    ]
    headings = {name: _symbol(name) for name in names}
    headings |= {"persistence": "Pers.", "loglik": "Log-lik.", "bic": "BIC"}
    notes.insert(2, "Pers. is the persistence.")
    return _table("estimates", "Estimates", items, headings, rows, notes)


def _untested(items: list[Record], tested: list[str]) -> Iterator[str]:
    """Where a missing star would pass for a test that does not reject."""
    for name in tested:
        lacking = [
            f"{item['series']} ({item['model']})"
            for item in items
            if name in item["fit"]["params"] and item["fit"]["pvalues"][name] is None
        ]
        if lacking:
            yield f"There is no valid test of {name} for {some(lacking)}."


def _pvalues(items: list[Record], level: float) -> PaperTable | None:
    items = [item for item in items if item.get("tests")]
    ran = {n: t for item in items for n, t in item["tests"].items() if t["pvalue"] is not None}
    deciding = [name for name in merged(list(map(_primaries, items))) if name in ran]
    shown = deciding if deciding and len(ran) > _MOST_TESTS else list(ran)
    headings = {name: stacked(list(map(escape, name.split(".", 1)))) for name in shown}
    rows = []
    for item in items:
        cells, verdict = {}, item["verdict"]
        for name, test in item["tests"].items():
            p = test["pvalue"]
            text = _probability(bootstrap_pvalue(p, test["draws"] - test["failed"]))
            cells[name] = Cell(text + _STAR * (p is not None and p <= level), "", {name: p})
        for key, of, heading in ("verdict", "", "Verdict"), ("fdr", "fdr_", "FDR"):
            if (p := verdict.get(f"{of}pvalue")) is not None:
                text, headings[key] = _probability(pvalue(p, verdict["at_floor"])), heading
                cells[key] = Cell(text + _STAR * bool(verdict[f"{of}rejected"]), "", {key: p})
        rows.append(_row(item, item["model"], cells))
    draws = sorted({test["draws"] for i in items for n, test in i["tests"].items() if n in shown})
    counts = listing([f"{count:,}" for count in draws if count]).replace(" and ", " or ")
    sources = {name: f" ({ran[name]['source']})" * bool(ran[name]["source"]) for name in shown}
    notes = [
        f"A star rejects at the {percent(level)} level. The p-value of each test is unadjusted.",
        f"Bootstrap tests use {counts} draws; a bound means that no draw reached the statistic."
        * bool(counts),
        "The verdict allows for all its tests (Holm 1979)." * ("verdict" in headings),
        "FDR allows for checking many series too (Benjamini and Hochberg 1995)."
        * ("fdr" in headings),
        f"{_SEARCHED}, so these p-values are optimistic." * _searched(items),
        *(f"{name}: {ran[name]['label']}{sources[name]}." for name in shown),
        f"Of {len(ran)} tests, these are the ones fixed in advance to decide the verdict."
        * (len(shown) < len(ran)),
    ]
    caption = "P-values of the specification tests"
    return _table("pvalues", caption, items, headings, rows, notes) if ran else None


def _primaries(item: Record) -> list[str]:
    """The tests that decide each question. An answer names the one that stood in, if any did."""
    lags = {key: item["fit"][key] + 1 for key in ("arch", "garch")}
    return [
        name
        for key, answer in item["verdict"]["questions"].items()
        for name in [*(p.name.format(**lags) for p in QUESTIONS[key].primaries), answer["test"]]
    ]


def _losses(items: list[Record], level: float) -> PaperTable | None:
    items = [item for item in items if "backtest" in item]
    if not items:
        return None
    first, rows = items[0]["backtest"], []
    tail = main_tail(first["tails"])
    for of_series in grouped(items, "series").values():
        backtests = {item["model"]: item["backtest"] for item in with_rivals(of_series)}
        for name, backtest in backtests.items():
            hits, cells = backtest["hits"][f"{tail:g}"], {}
            for loss, mean in _mean_losses(backtest).items():
                p = backtest["comparison"].get(loss, {}).get("mcs_pvalue")
                rivals = [_mean_losses(other).get(loss) for other in backtests.values()]
                text = "--" if mean is None else _lowest(_decimals([mean], 4)(mean), mean, rivals)
                cells[loss] = Cell(
                    text + _DAGGER * (p is not None and p > 1 - _CONFIDENCE + 1e-12),
                    "" if p is None else _bracketed(f"{p:.3f}"),
                    {loss: mean, f"{loss}_mcs_pvalue": p},
                )
            cells["hits"] = Cell(
                f"{hits:,}", "", {f"hits_{tail:g}": hits, "days": backtest["days"]}
            )
            rows.append(_row(of_series[0], name, cells))
    losses = merged([[key for key in row.cells if key not in ("names", "hits")] for row in rows])
    headings = {loss: escape(loss_label(loss)) for loss in losses} | {"hits": "Hits"}
    window = f"the last {first['window']:,}" if first["window"] else "all earlier"
    compared = any(cell.below for row in rows for cell in row.cells.values())
    notes = [
        f"Mean losses of one-step forecasts of the last {first['days']:,} returns, refitted every"
        f" {first['refit']:,} on {window} returns. Lower is better. QLIKE judges the variance, the"
        " tick loss the value at risk, and FZ0 that and the expected shortfall together. Hits are"
        f" the losses beyond the {percent(tail)} value at risk, of which"
        f" {first['days'] * tail:.1f} are expected.",
        "Over several days, the variance is set against the sum of the squared returns, or of the"
        " measure, from every fifth day on." * any(map(is_ahead, losses)),
        "The lowest loss of each series is in bold. In brackets is the p-value in the model"
        " confidence set of Hansen, Lunde and Nason (2011), and a dagger marks the members of the"
        f" {percent(_CONFIDENCE)} set." * compared,
        f"{_SEARCHED}, so the forecasts are not truly out of sample." * _searched(items),
    ]
    return _table("losses", "Out-of-sample losses", items, headings, rows, notes)


def _mean_losses(backtest: dict[str, Any]) -> dict[str, Any]:
    return dict(backtest["losses"]) | {
        loss: of["loss"] for loss, of in backtest["comparison"].items()
    }


def _table(
    name: str,
    caption: str,
    items: list[Record],
    headings: dict[str, str],
    rows: list[Row],
    notes: list[str],
) -> PaperTable:
    """The caption names what all rows share."""
    series, models = (list(dict.fromkeys(row.names[k] for row in rows)) for k in (0, 1))
    if len(series) == 1:
        caption += f": {items[0]['series']}"
    elif len(models) == 1 and not _searched(items):
        rows = [Row(row.names[:1], row.cells) for row in rows]
        caption += f": {items[0]['fit']['label']}"
    return PaperTable(
        name, caption, ("Series", "Model")[: len(rows[0].names)], headings, rows, notes
    )


def _row(item: Record, model: str, cells: Cells) -> Row:
    names = Cell(values={"series": item["series"], "model": model})
    return Row((name_of(item["series"]), escape(model)), {"names": names} | cells)


def _models(items: list[Record]) -> str:
    if _searched(items):
        return "Each series has the terms that its row shows."
    labels = {item["model"]: item["fit"]["label"] for item in items}
    return " ".join(f"{name}: {label}." for name, label in labels.items()) * (len(labels) > 1)


def _units(series: list[Record]) -> str:
    logs = [item["series"] for item in series if item["data"]["kind"] in LOG_KINDS]
    if len(logs) in (0, len(series)):
        return (
            "Returns are percent log returns." if logs else "Returns are as the input gives them."
        )
    return f"Returns are percent log returns for {some(logs)}, and otherwise as in the input."


def _searched(items: list[Record]) -> bool:
    return any(item.get("search", {}).get("step", 1) > 1 for item in items)


def _symbol(name: str) -> str:
    if greek := _GREEK.fullmatch(name):
        return rf"$\{greek[1]}_{{{greek[2]}}}$" if greek[2] else rf"$\{greek[1]}$"
    return stacked(list(map(name_of, name.split(":", 1))))


def _size(fit: dict[str, Any], name: str) -> float:
    """That of an estimate, or of its standard error if that is larger. It is 0 on a bound."""
    error = fit["stderr"]["robust"].get(name)
    return float(max(abs(fit["params"][name]), error)) if error else 0.0


def _decimals(sizes: list[float], fewest: int) -> Callable[[float], str]:
    """A format that shows two digits of every size, with powers of ten if decimals would not do."""
    smallest = min(filter(None, map(abs, sizes)), default=1.0)
    places = max(1 - math.floor(math.log10(smallest)), fewest)

    def show(value: float) -> str:
        if value and ((places > 5 and abs(value) < 1e-3) or abs(value) >= 1e9):
            digits, _, power = f"{value:.2e}".partition("e")
            return _signed(rf"{digits}$\cdot10^{{{int(power)}}}$")
        return _signed(f"{value:z,.{min(places, 5) * (abs(value) < 1000)}f}")

    return show


def _signed(text: str) -> str:
    return re.sub("^-", "$-$", text)


def _probability(text: str) -> str:
    return "--" if text == "-" else text.replace("<=", r"$\le$").replace("<", "$<$")


def _bracketed(text: str) -> str:
    return f"{{[}}{text}]"


def _lowest(text: str, value: float, rivals: list[float | None]) -> str:
    known = [rival for rival in rivals if rival is not None]
    return rf"\textbf{{{text}}}" if len(known) > 1 and value == min(known) else text
