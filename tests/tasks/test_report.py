"""What a reader is told: the report in a real browser, the comparison and the next command."""

import shlex

import numpy as np
import pandas as pd
import processes
import pytest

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
    assert page.locator("#answers tr").count() == 9
    assert page.locator("#garch-stability").get_by_alt_text("Evidence of a break").is_visible()
    assert page.locator("#garch-asymmetry h2").inner_text() == "Is asymmetry missed? Yes."
    assert page.get_by_alt_text("Where the variance equation fits and fails").is_visible()
    assert result["data"]["sha256"] in page.locator("#reproduce").inner_text()
    for name, test in result["tests"].items():
        shown = test["skipped"] or f"{test['statistic']:.5g}"
        assert shown in page.locator(f'[data-test="{name}"]').text_content()
    for family in {name.partition(".")[0] for name in result["tests"]} - {"score"}:
        assert page.locator(f'[data-family="{family}"] img').count() >= 1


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
    bics = page.locator("#comparison tr", has_text="BIC").locator("td").all_inner_texts()
    assert bics == [f"{r['fit']['bic']:.1f}" for r in results]
    assert page.get_by_alt_text("News impact").first.is_visible()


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
