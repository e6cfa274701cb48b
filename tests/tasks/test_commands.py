"""What a reader is offered must work when it is pasted, and a user's text must stay text."""

import csv
import io
import os
import re
import shlex
import subprocess
from html import unescape

import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck import core
from garchcheck.core.selection.calls import diagnose_call
from garchcheck.tasks.rendering.commands import command_lines, placed_text
from garchcheck.tasks.rendering.csv import render_csv


def as_the_shell_reads(command):
    echoed = subprocess.run(["bash", "-c", f"printf '%s\\0' {command}"], capture_output=True)
    return [os.fsdecode(word) for word in echoed.stdout.split(b"\0")[:-1]]


@pytest.mark.parametrize(
    "name", ["it's --here.csv", "a\x1b7'\\.csv", "two\nlines\t.csv", "a\u202eb.csv", "\udce9.csv"]
)
def test_a_command_survives_any_name_and_any_length(name):
    options = ["--variance-x", "break:2020-01-01"] * 6
    text = "Rejected.\n\nTry next:\n" + command_lines(
        shlex.join(["garchcheck", "run", name, *options])
    )
    lines = placed_text(text, ["--direct", "--out", name]).partition(":\n")[2]
    assert all(line.isprintable() and len(line) <= 88 for line in lines.split("\n"))
    expected = ["garchcheck", "run", name, "--direct", "--out", name, *options]
    assert as_the_shell_reads(lines) == expected


def test_advice_runs_as_its_run_did_and_the_cached_report_does_not_know(cli, tmp_path):
    returns = processes.garch(np.random.default_rng(0), 2500, 0.05, 0.02, 0.8, gamma=0.3)
    pd.Series(returns, name="r\u202e").to_csv(tmp_path / "in\x01.csv", index=False)
    run = "run", "in\x01.csv", "--direct", "--tests", "cm", "--draws", 19, "--store", "my store"
    for out in "first", "second":
        ran = cli(*run, "--out", out)
        page = (tmp_path / out / "report.html").read_text(encoding="utf-8")
        *offered, portable = (
            unescape(re.sub("<.*?>", "", pre)) for pre in re.findall("<pre>(.*?)</pre>", page)
        )
        offered.append(re.search(r"Try next:\n((?:.*\\\n)*.*)", ran.out)[1])
        start = ["garchcheck", "run", "in\x01.csv", "--direct", "--store", "my store", "--out", out]
        assert all(as_the_shell_reads(command)[:8] == start for command in offered)
        assert len(offered) == 4 and "--store" not in portable
        assert "\u202e" not in page + ran.out.replace("\\u202e", "")
    assert len(list((tmp_path / "my store" / "report").iterdir())) == 1


def test_an_offered_call_keeps_the_regressors_and_drops_another_models_power(dem2gbp):
    x = pd.DataFrame({'a "b"': np.random.default_rng(0).normal(size=len(dem2gbp))})
    settings = {"name": "aparch", "mean": "ar1", "arch": 1, "garch": 1, "delta": 1.5}
    call = diagnose_call(settings | {"mean_x": ['a "b"']}, {"name": "garch", "mean_x": ["break:9"]})
    given = eval(call.removeprefix("core.diagnose").replace("core.fit(returns,", "dict("), {"x": x})
    assert set(given) == {"mean", "mean_x"} and given["mean_x"][1] == "break:9"
    assert given["mean_x"][0].equals(x['a "b"']) and set(given) < set(core.fit.__kwdefaults__)


@pytest.mark.parametrize("name", ["x;=2+2", "x\t@SUM(1)", 'x;"-1;', "x\n +1", "=1;=2"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_spreadsheet_finds_a_formula(name, separator):
    text = render_csv([{"series": s, "model": "garch", "error": f"{s}!"} for s in (name, "b")])
    for quoting in csv.QUOTE_MINIMAL, csv.QUOTE_NONE:
        rows = csv.reader(io.StringIO(text), delimiter=separator, quoting=quoting)
        cells = [cell.lstrip(' "') for row in rows for cell in row]
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
