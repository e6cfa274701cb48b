"""What a reader is told: the report in a real browser, the comparison and the next command."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck.core.estimation.fit import describe
from garchcheck.core.presentation.formatting import Table
from garchcheck.core.selection.path import SearchRecord, SearchStep
from garchcheck.data.series import Provenance, Series
from garchcheck.tasks.rendering import latex
from garchcheck.tasks.rendering.advice import AdviceContext
from garchcheck.tasks.rendering.html import render_html
from garchcheck.tasks.rendering.overview import title
from garchcheck.tasks.rendering.terminal import render_check
from garchcheck.tasks.results.records import ModelResult

PRIMARY = "--direct", "--tests", "spec,picm,cm,boundary", "--draws", 199
MARKUP = '<img src=x onerror="document.title=1">$\\frac$ & 5%'


@pytest.fixture
def open_report(browser, tmp_path):
    def show(width):
        page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "garchcheck-results/report.html").as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    return show


def write_leveraged(path, name="r"):
    returns = processes.garch(np.random.default_rng(0), 2500, 0.05, 0.02, 0.8, gamma=0.3)
    pd.Series(returns, name=name).to_csv(path, index=False)


def test_the_report_in_a_browser(cli, tmp_path, open_report):
    write_leveraged(tmp_path / "in.csv", MARKUP)
    [result] = cli("run", "in.csv", "--direct", "--json", "--draws", 199).json["results"]
    for width in (1200, 375):
        page = open_report(width)
    assert page.locator("h1").inner_text().startswith(MARKUP) and page.title() != "1"
    headline = page.locator("h2").first.inner_text()
    assert headline.startswith("The model is rejected at the 5% level: falls and rises move")
    assert page.locator(".questions > details").count() == 9
    assert page.locator("#garch-asymmetry .rejected").first.inner_text() == "Yes"
    assert page.locator("img:visible").get_attribute("alt") == "Squared residuals after falls"
    assert page.locator(".conclusion pre").last.inner_text().endswith("--search")
    assert "by Gaussian quasi-maximum" in page.locator("#garch-estimates").text_content()
    evidence = page.locator("#garch-stability").get_by_alt_text("Evidence of a break")
    page.goto(f"{page.url}#garch-stability")
    evidence.wait_for(state="visible")
    page.emulate_media(media="print")
    assert page.get_by_alt_text("Where the variance equation fits and fails").is_visible()
    assert result["data"]["sha256"] in page.locator("#reproduce").text_content()
    for name, test in result["tests"].items():
        shown = test["skipped"] or f"{test['statistic']:.5g}"
        assert shown in page.locator(f'[data-test="{name}"]').text_content()
    for family in {name.partition(".")[0] for name in result["tests"]} - {"score"}:
        assert page.locator(f'[data-family="{family}"] img').count() >= 1


@pytest.mark.slow
def test_following_the_advice_finds_the_true_model(cli, tmp_path, open_report):
    write_leveraged(tmp_path / "in.csv")
    [first] = cli("run", "in.csv", *PRIMARY, "--json").json["results"]
    advice = shlex.split(first["verdict"]["questions"]["asymmetry"]["next_command"])
    assert advice[-2:] == ["--model", "gjr"]
    others = "--model", "garch,tgarch,aparch,egarch"
    results = cli(*advice[1:-2], *others, *advice[-2:], *PRIMARY, "--json").json["results"]
    kept = [r for r in results if not r["verdict"]["rejected"]]
    assert [r["model"] for r in results if r["best"]] == ["gjr"]
    assert min(kept, key=lambda r: r["fit"]["bic"])["model"] == "gjr" and results[0] not in kept
    page = open_report(375)
    assert page.locator("h2").first.inner_text().startswith("gjr has the best BIC")
    bics = page.locator("#comparison td:nth-child(4)")
    assert bics.all_inner_texts() == [f"{r['fit']['bic']:.1f}" for r in results]
    page.get_by_role("button", name="BIC").click()
    assert bics.all_inner_texts() == [f"{b:.1f}" for b in sorted(r["fit"]["bic"] for r in results)]
    page.get_by_role("link", name="egarch", exact=True).click()
    page.locator("#egarch .conclusion").wait_for(state="visible")
    assert page.get_by_alt_text("News impact").first.is_visible()


@pytest.mark.slow
def test_a_rejected_mean_comes_first(cli, tmp_path):
    returns = processes.garch(np.random.default_rng(0), 2500, 0.05, 0.02, 0.8, gamma=0.3)
    pd.Series(returns[1:] + 0.4 * returns[:-1], name="r").to_csv(tmp_path / "in.csv", index=False)
    ran = cli("run", "in.csv", *PRIMARY, "--model", "garch,gjr", "--fail-on-reject")
    assert ran.status == 3 and "Every model is rejected" in ran.out
    assert "--ma 1" in ran.out.partition("Try next:")[2]


def test_a_model_that_survives_is_not_called_correct(cli):
    ran = cli("run", "sample:dem2gbp", "--direct", "--tests", "spec", "--fail-on-reject")
    assert ran.status == 0 and "not rejected" in ran.out and "no proof" in " ".join(ran.out.split())
    assert "correct" not in ran.out and "did not test the mean" in " ".join(ran.out.split())


def test_another_likelihood_and_its_risk_are_described_as_they_are(cli, tmp_path, open_report):
    write_leveraged(tmp_path / "SPY.csv", "Adj Close")
    options = "--direct", "--tests", "cm", "--dist", "t", "--horizon", 10, "--draws", 19
    ran = cli("run", "SPY.csv", "--kind", "returns", *options)
    account = ran.out.partition("\nReport:")[0]
    assert max(map(len, account.splitlines())) <= 88 and account.rstrip().endswith("--search")
    assert re.search(r"Is asymmetry missed\? +<0.0001\* +Yes", account)
    page = open_report(1000)
    assert page.locator("h1").inner_text() == "SPY"
    estimates = page.locator("#garch-estimates").text_content()
    assert "by maximum likelihood" in estimates and "assume normal innovations" not in estimates
    [result] = cli("run", "SPY.csv", "--kind", "returns", *options, "--json").json["results"]
    risk, rows = page.locator(".risk"), result["forecast"]["rows"]
    expected = [rows[0][key] for key in ("volatility", "var_0.01", "es_0.01")] + [
        rows[9]["var_0.01"]
    ]
    assert risk.locator("dd b").all_inner_texts() == [f"{value:.3g}" for value in expected]
    assert "from a rejected model" in risk.inner_text()
    assert risk.bounding_box()["y"] + risk.bounding_box()["height"] < 800


def test_the_table_of_many_series_fits_and_sorts(cli, tmp_path, open_report):
    rng, names = np.random.default_rng(0), ["b10", MARKUP, "b9", "x" * 70]
    table = pd.DataFrame({name: processes.garch(rng, 400) for name in names}).assign(flat=1.0)
    table.set_index(pd.bdate_range("2020", periods=400, name="Date")).to_csv(tmp_path / "in.csv")
    ran = cli(
        "run",
        "in.csv",
        "--column",
        "all",
        "--kind",
        "returns",
        "--direct",
        "--tests",
        "score,cm,boundary",
        "--draws",
        19,
    )
    assert max(map(len, ran.out.partition("\nReport:")[0].splitlines())) <= 88
    page = open_report(1000)
    assert page.locator("#series").evaluate("t => t.offsetWidth <= t.parentElement.clientWidth")
    page.get_by_role("button", name="series", exact=True).first.click()
    assert page.locator("#series tbody a").all_inner_texts()[1:4] == ["b9", "b10", "flat"]
    for descending in (False, True):
        page.get_by_role("button", name="asymmetry").click()
        *values, failed = page.locator("#series td:nth-child(7)").all_inner_texts()
        assert failed == "-" and len(set(values)) > 1
        assert values == sorted(values, key=float, reverse=descending)
    page.evaluate("document.body.innerHTML += '<img src=x onerror=\"window.ran=1\">'")
    page.wait_for_timeout(100)
    assert page.evaluate("window.ran") is None


@pytest.mark.parametrize(
    ("name", "source", "expected"),
    [
        ("Adj Close", "prices/BRK.B.csv.gz", "BRK.B"),
        ("PX_LAST", "https://example.org/dax.xlsx?raw=1", "dax"),
        ("return", "sample:dem2gbp_dayskip", "dem2gbp_dayskip"),
        ("WTI", "oil.csv", "WTI"),
        ("7203", "tokyo.csv", "7203"),
        ("returns", "Python", "returns"),
    ],
)
def test_the_title_says_which_asset(name, source, expected):
    assert title(Series(np.zeros(1), None, Provenance(name, source, "", "returns", 0))) == expected


def test_latex_tables_keep_every_cell_and_fit_the_page(tmp_path):
    names = ["variance:weekday:Tue", "*[a]_&%#~^\\", "Société 日経"]
    rows = [[names[row % 3], *(f"-{row}.{k:05}" for k in range(12))] for row in range(300)]
    tex = latex.document([Table(" ".join(names), ["name", *"abcdefghijkl"], rows)])
    cells = re.findall(r"\$-\$([\d.]+)", tex)
    assert sorted(cells) == sorted(cell[1:] for row in rows for cell in row[1:])
    if shutil.which("pdflatex"):
        head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "paper.tex").write_text(head + tex + r"\end{document}", encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0 and not re.search(rb"Overfull|too large", done.stdout)


@pytest.mark.parametrize("passed", [True, False])
def test_a_search_has_one_conclusion(dem2gbp_fit, dem2gbp, passed):
    series = Series(dem2gbp, None, Provenance("DEM", "in.csv", "", "returns", 0))
    checks = [ModelResult(series, dem2gbp_fit._chosen, describe(dem2gbp_fit._chosen))]
    steps = [
        SearchStep("First", True, 0.001, "lags", "a lag is missing"),
        SearchStep("Second", not passed, 0.04, "memory", "memory is long", "a lag", [], 9.0, -10.4),
    ]
    search = SearchRecord(steps, 1, "Second", "It keeps the QMLE.", "another equation")
    run = AdviceContext("garchcheck run in.csv --arch 2", search)
    page, account = render_html(checks, run, ""), render_check(checks, run)
    assert page.count('<section class="conclusion') == 1 and "The model " not in account
    for shown in page, " ".join(account.split()):
        assert shown.count("No model passed") + shown.count("The search found") == 1
        assert ("is optimistic" in shown, "that points to" in shown) == (passed, not passed)
        assert "a lag is missing" in shown and "-10.4" in shown and "It keeps the QMLE." in shown
    assert account.endswith(run.command)
