import csv
import hashlib
import json
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import garch
from statsmodels.stats.multitest import multipletests

from garchcheck import core
from garchcheck.core.families import spec
from garchcheck.core.parallel import side_by_side
from garchcheck.flows import check
from garchcheck.tasks import bootstrap, report
from garchcheck.tasks.results import many_series

QUICK = ["--tests", "spec", "--draws", 99, "--direct", "--json"]
NAMES = ["Gold", "GOLD", "../<b>x</b>"]


def table(names=NAMES, n=300):
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=n, name="Date")
    return pd.DataFrame({name: garch(rng, n) for name in names}, days).round(4)


def misfit(n=2000):
    return garch(np.random.default_rng(1), n, alpha=0.0, gamma=0.9, beta=0.5)


@pytest.fixture
def rendered(monkeypatch):
    """The series whose reports were rendered. The pages are left out, to save time."""
    names = []

    def render(checks, *_):
        names.append(checks[0].series.provenance.name)
        return checks[0].series.provenance.sha256

    monkeypatch.setattr(report, "render_html", render)
    return names


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("many")
    table().assign(flat=0.0).to_csv(folder / "a.csv")
    options = {"tests": "spec", "draws": 99, "direct": True, "store": folder / "store"}
    check(folder / "a.csv", column="all", out=folder / "out", **options)
    return folder / "out"


def records(out):
    return json.loads((out / "results.json").read_text())["results"]


def test_each_series_has_the_numbers_and_arrays_that_it_has_alone(out):
    tree = xr.open_datatree(out / "arrays.zarr", engine="zarr")
    for name, item in zip(NAMES, records(out), strict=False):
        alone = core.spec(core.fit(table()[name]), draws=99)
        assert (item["series"], item["tests"]["spec.cvm"]["pvalue"]) == (name, alone["cvm"].pvalue)
        np.testing.assert_array_equal(tree[item["group"]]["returns"], table()[name])
        np.testing.assert_array_equal(tree[item["group"]]["draws/spec"]["cvm"], alone.draws["cvm"])


def test_the_index_links_every_report_and_explains_the_failure(out):
    index, (*good, flat) = (out / "report.html").read_text(), records(out)
    links = set(re.findall(r'href="(reports/[^"]+)"', index))
    assert links == {item["report"] for item in good}
    assert {f"reports/{path.name}" for path in (out / "reports").iterdir()} == links
    assert len({link.lower() for link in links}) == 3
    assert "<b>x" not in index
    assert "constant" in flat["error"]
    assert flat["error"] in index
    digest = hashlib.sha256((out.parent / "a.csv").read_bytes()).hexdigest()
    page = (out / good[0]["report"]).read_text()
    assert (digest in page, good[0]["data"]["sha256"]) == (True, digest)
    assert "--column Gold " in re.sub("<[^>]*>", "", page)
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert [row["series"] for row in rows if row["error"]] == ["flat"]
    assert (out / "tables.tex").read_text().count("Tests of") == 3


@pytest.mark.parametrize("name", ["", "..", "CON", "a" * 5000, "金", "a/b\\c:d\0", "\udc80"])
def test_any_name_gives_a_safe_file_name(name):
    assert re.fullmatch(r"[a-z0-9][a-z0-9-]{12,52}", many_series.slug(name))
    assert many_series.slug(name) != many_series.slug(name + " ")


def item(series, pvalue, model="garch", draws=999):
    rejected = None if pvalue is None else pvalue <= 0.05
    questions = {"variance": {"test": "spec.cvm", "pvalue": pvalue}}
    verdict = {"pvalue": pvalue, "rejected": rejected, "level": 0.05, "questions": questions}
    tests = {"spec.cvm": {"pvalue": pvalue, "draws": draws, "failed": 0}}
    return {"series": series, "model": model, "verdict": verdict, "tests": tests}


def test_false_discovery_verdicts_match_statsmodels_within_each_model():
    pvalues = [0.001, 0.04, 0.012, 0.3, 0.9, 0.012]
    items = [item(str(i), p) for i, p in enumerate(pvalues)]
    others = [item(str(i), 0.001 if i else 0.5, "gjr") for i in range(6)]
    everything = [
        *items,
        *others,
        item("x", None),
        many_series.failure("y", "a.csv", "garch", "why"),
    ]
    many_series.control_false_discoveries(everything)
    rejects, adjusted, *_ = multipletests(pvalues, 0.05, "fdr_bh")
    assert [i["verdict"]["fdr_pvalue"] for i in items] == pytest.approx(adjusted)
    assert [i["verdict"]["fdr_rejected"] for i in items] == list(rejects)
    assert many_series.rejected_series(everything) == [
        "2",
        "5",
    ]  # 0 has gjr, and 1 is adjusted away.


def test_a_series_that_only_its_floor_saves_is_not_judged():
    items = [item("bad", 0.001), *(item(str(i), 0.5) for i in range(99))]
    many_series.control_false_discoveries(items)
    assert [many_series.rejected(each) for each in items[:2]] == [None, False]
    assert items[0]["verdict"]["fdr_needs"] == pytest.approx(0.05 / 100)
    assert "Not judged: bad." in many_series.resolution_warnings(items)[0]


def test_a_lone_misfit_gets_the_draws_to_stand_out(cli, rendered):
    table(list("abcde"), 2000).assign(bad=misfit()).to_csv("a.csv")
    document = cli("run", "a.csv", "--column", "all", *QUICK).json
    *good, bad = document["results"]
    # With 99 draws its adjusted p-value is at least 6 / 100.
    assert bad["verdict"]["fdr_rejected"] and not document["warnings"]
    assert [each["tests"]["spec.cvm"]["draws"] for each in (*good, bad)] == [99] * 5 + [299]
    assert document["work"] == {"draws_computed": 5 * 99 + 299, "draws_reused": 0}


def test_only_a_changed_series_is_recomputed_or_rendered(cli, tmp_path, rendered):
    data = table()
    data.to_csv("a.csv")
    first = cli("run", "a.csv", "--column", "all", *QUICK).json
    assert (first["work"]["draws_computed"], sorted(rendered)) == (3 * 99, sorted(NAMES))
    data.iloc[7, 1] += 1
    data.to_csv("a.csv")
    second = cli("run", "a.csv", "--column", "all", *QUICK).json
    assert second["work"] == {"draws_computed": 99, "draws_reused": 2 * 99}
    assert rendered[3:] == ["GOLD"]
    page = Path("garchcheck-results", second["results"][0]["report"]).read_text()
    assert hashlib.sha256(Path("a.csv").read_bytes()).hexdigest() in page
    assert not any(s.root.is_relative_to(tmp_path) for s, _ in bootstrap._preparations._held)


def test_stale_reports_go_but_the_users_files_stay(cli, rendered):
    table().to_csv("a.csv")
    first = cli("run", "a.csv", "--column", "all", "--out", "out", *QUICK).json["results"]
    stale, edited = (Path("out", item["report"]) for item in first[1:])
    edited.write_text("My remark. " + edited.read_text())
    Path("out/reports/copy.html").write_bytes(stale.read_bytes())
    cli("run", "a.csv", "--column", "Gold", "--out", "out", *QUICK)
    assert {path.name for path in Path("out/reports").iterdir()} == {edited.name, "copy.html"}
    assert "returns" in xr.open_datatree("out/arrays.zarr", engine="zarr")


@pytest.mark.parametrize("stage", ["prepare", "draw", "summarise", "report"])
def test_a_failure_at_any_stage_leaves_the_other_series(cli, monkeypatch, rendered, stage):
    table(["a", "b"]).to_csv("a.csv")
    original = report.render_html if stage == "report" else getattr(spec.FAMILY, stage)
    first = threading.Lock()

    def faulty(*arguments):
        if first.acquire(blocking=False):
            raise ArithmeticError("no luck")
        return original(*arguments)

    if stage == "report":
        monkeypatch.setattr(report, "render_html", faulty)
    else:
        monkeypatch.setattr(spec, "FAMILY", replace(spec.FAMILY, **{stage: faulty}))
    ran = cli("run", "a.csv", "missing.csv", "--column", "all", "--fail-on-reject", *QUICK)
    *found, missing = json.loads(ran.out)["results"]
    assert (ran.status, "no luck" in ran.err, "missing.csv" in missing["error"]) == (1, True, True)
    assert {item.get("error") for item in found} == {None, "ArithmeticError: no luck"}
    assert sum("tests" in item for item in found) == 1


def test_a_run_with_no_usable_series_is_bad_input(cli, tmp_path):
    table(n=10).to_csv("a.csv")
    ran = cli("run", "a.csv", "--column", "all", *QUICK)
    assert (ran.status, "None of the 3 series" in ran.err, "too few" in ran.err) == (2, True, True)
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_a_rejection_sets_the_status_only_on_request(cli, rendered):
    pd.DataFrame({"Return": misfit()}).to_csv("bad.csv", index=False)
    table(["Return"], n=2000).to_csv("good.csv")
    ran = cli("run", "bad.csv", "good.csv", *QUICK[:-1])
    assert (ran.status, "rejected for 1 of 2 series" in ran.out) == (0, True)
    assert re.search(r"bad: Return .*\* +rejected", ran.out)
    assert cli("run", "bad.csv", "good.csv", "--fail-on-reject", *QUICK).status == 3
    assert cli("run", "good.csv", "--fail-on-reject", *QUICK).status == 0


def test_fit_takes_a_long_table(cli):
    wide = table(["a", "b"]).assign(flat=0.0)
    wide.reset_index().melt("Date", var_name="id", value_name="Return").to_csv("a.csv", index=False)
    ran = cli("fit", "a.csv", "--by", "id", "--json")
    a, b, flat = json.loads(ran.out)["results"]
    assert (ran.status, "constant" in flat["error"]) == (1, True)
    assert [a["fit"]["params"], b["fit"]["params"]] == [core.fit(wide[n]).params for n in "ab"]
    assert f"{b['fit']['loglik']:.2f}" in cli("fit", "a.csv", "--by", "id").out


def test_lanes_overlap_keep_the_order_and_do_not_wait_after_a_failure():
    meeting, never = threading.Barrier(2, timeout=60), threading.Event()
    assert side_by_side(lambda x: (meeting.wait(), x)[1], range(6), 2) == list(range(6))
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda x: 1 / 0 if x else never.wait(), [0, 1], 2)
    never.set()
