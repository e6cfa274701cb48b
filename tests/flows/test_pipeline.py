"""The stages and the store, run directly. Prefect and real processes have tests of their own."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from garchcheck import core
from garchcheck.core.families import FAMILIES

RUN = ("run", "sample:dem2gbp", "--direct", "--json", "--tests", "spec")


def work(ran):
    return ran.json["work"]["draws_computed"], ran.json["work"]["draws_reused"]


def entries(store):
    return {
        (path.relative_to(store).parts[0], path.parent, path.stat().st_mtime_ns)
        for path in store.rglob("manifest.json")
    }


def test_the_pipeline_gives_the_librarys_numbers(cli, tmp_path, dem2gbp, dem2gbp_fit):
    document = cli("run", "sample:dem2gbp", "--direct", "--json", "--draws", 40, "--seed", 3).json
    [result], out = document["results"], tmp_path / "garchcheck-results"
    assert document["format"] == 1 and result["data"]["n"] == 1974
    assert result["fit"]["params"] == dem2gbp_fit.params
    assert result["fit"]["stderr"] == dem2gbp_fit.stderr
    arrays = xr.open_datatree(out / "arrays.zarr")
    np.testing.assert_array_equal(arrays["returns"], dem2gbp)
    np.testing.assert_array_equal(arrays["residuals"], dem2gbp_fit.residuals)
    np.testing.assert_allclose(arrays["variance"], dem2gbp_fit.volatility**2, rtol=1e-14)
    table = pd.read_csv(out / "results.csv", index_col="test")
    for family in FAMILIES:
        draws = max(t["draws"] for name, t in result["tests"].items() if name.startswith(family))
        assert (draws > 40) == any(
            f"The {family} tests were given" in w for w in result["warnings"]
        )
        sampling = {} if family == "classic" else {"draws": draws or 40, "seed": 3}
        expected = getattr(core, family)(dem2gbp_fit, **sampling)
        for name, test in expected.items():
            if test.skipped:
                assert result["tests"][name]["skipped"] == test.skipped
                continue
            numbers = pytest.approx([test.statistic, test.pvalue], rel=1e-10)
            assert [result["tests"][name][key] for key in ("statistic", "pvalue")] == numbers
            assert list(table.loc[name, ["statistic", "pvalue"]]) == numbers
        for name, values in expected.draws.items():
            assert arrays[f"draws/{family}"][name].dims[0] == "draw"
            np.testing.assert_array_equal(arrays[f"draws/{family}"][name], values)
    found, verdict = core.diagnose(dem2gbp_fit, draws=40, seed=3), result["verdict"]
    assert (found.pvalue, found.fault) == (verdict["pvalue"], verdict["fault"])
    for key, answer in found.questions.items():
        assert vars(answer).items() <= verdict["questions"][key].items()
    assert (
        r"alpha1 & 0.15313 & 0.05353 & - & - & 0.02652 & 0.01397 \\"
        in (out / "tables.tex").read_text()
    )


def test_a_test_at_its_floor_gets_more_draws_and_the_others_do_not(cli):
    options = "--garch=0", "--draws=99", "--tests=spec,picm,cm,boundary", "--direct", "--json"
    ran = cli("run", "sample:dem2gbp", *options)
    [result] = ran.json["results"]
    assert result["verdict"]["rejected"] and result["verdict"]["fault"] == "lags"
    assert [result["tests"][name]["draws"] for name in ("spec.cvm", "boundary.beta1")] == [99, 399]
    assert any("boundary tests were given 399 draws" in text for text in result["warnings"])
    assert work(ran) == (99 + 99 + 399, 0)
    assert work(cli("run", "sample:dem2gbp", *options)) == (0, 99 + 99 + 399)


def test_more_draws_extend_the_stored_ones(cli, tmp_path, dem2gbp_fit):
    expected = core.spec(dem2gbp_fit, draws=101).draws["cvm"]
    for draws, counts in [(50, (50, 0)), (50, (0, 50)), (101, (51, 50)), (70, (0, 70))]:
        assert work(cli(*RUN, "--draws", draws)) == counts
        stored = xr.open_datatree(tmp_path / "garchcheck-results/arrays.zarr")["draws/spec"]
        np.testing.assert_array_equal(stored["cvm"], expected[:draws])


def test_a_changed_option_recomputes_only_what_depends_on_it(cli, tmp_path):
    store, of_draws = tmp_path / "garchcheck-store", {"draws", "summary", "report"}
    assert work(cli(*RUN, "--draws", 24)) == (24, 0)
    for change, stages in [
        (["--out", "elsewhere", "--workers", 1], set()),
        (["--level", 0.1], {"report"}),
        (["--seed", 1], of_draws),
        (["--set", "spec.scheme=standard"], of_draws | {"prepare"}),
        (["--mean", "zero"], of_draws | {"prepare", "fit", "residuals"}),
    ]:
        before = entries(store)
        assert cli(*RUN, "--draws", 24, *change).status == 0
        assert {stage for stage, *_ in entries(store) - before} == stages


def test_input_is_keyed_by_content(cli, tmp_path, dem2gbp):
    def run(name, returns):
        pd.Series(returns, name="r").to_csv(tmp_path / name, index=False)
        return work(cli("run", name, *RUN[2:], "--draws", 24))

    assert run("a.csv", dem2gbp) == (24, 0)
    assert run("b.csv", dem2gbp) == (0, 24)
    assert run("a.csv", np.r_[dem2gbp[:-1], 0.5]) == (24, 0)


@pytest.mark.slow
def test_the_spy_example(cli, shared):
    period = "--start", "2007-01-04", "--end", "2017-06-30"
    ran = cli(
        "run", shared / "SPY_1993_2019.csv", *RUN[2:], *period, "--mean", "zero", "--garch", 2
    )
    [result] = ran.json["results"]
    assert (result["data"]["first"], result["data"]["last"]) == period[1::2]
    assert result["tests"]["spec.ks"]["statistic"] == pytest.approx(4.4479, abs=5e-5)
    assert result["tests"]["spec.cvm"]["statistic"] == pytest.approx(6.1929, abs=5e-5)
    assert result["verdict"]["rejected"] and result["fit"]["on_boundary"] == ["beta2"]


def test_fit_writes_nothing(cli, tmp_path):
    [result] = cli("fit", "sample:wti", "--json", "--mean", "ar1").json["results"]
    assert result["data"]["kind"] == "prices" and result["data"]["first"] == "1986-01-03"
    assert "ar1" in result["fit"]["params"] and "tests" not in result
    assert not list(tmp_path.iterdir())


def prices(line_7):
    cells = [f"{price:.2f}" for price in 100 + np.random.default_rng(0).normal(size=99).cumsum()]
    return "\n".join(["Close", *cells[:5], line_7, *cells[5:]])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Close\n" + "5.5\n" * 100, [], "constant"),
        ("r\n" + "1.5\n-2.5\n0.5\n" * 4, [], "12 returns are too few"),
        (prices("inf"), [], "line 7"),
        (prices("0"), [], "line 7"),
        (prices("100"), ["--arch", 60], "too few"),
        (prices("100"), ["--mean", "arma"], "arma"),
        (prices("100"), ["--kind", "levels"], "--kind"),
        (prices("100"), ["--tests", "spek"], "Did you mean spec"),
        (prices("100"), ["--set", "spec.scheme=wild"], "spec.scheme"),
        (prices("100"), ["--set", "spec.sheme=standard"], "Did you mean spec.scheme"),
        (prices("100"), ["--draws", 0], "--draws"),
        (prices("100"), ["--level", 5], "--level"),
        (prices("100"), ["--start", "2007"], "YYYY-MM-DD"),
        (prices("100"), ["--out", "in.csv"], "not a folder"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_exits_2_before_any_server(cli, tmp_path, monkeypatch, content, options, message):
    monkeypatch.setenv("GARCHCHECK_HOME", str(tmp_path / "home"))
    (tmp_path / "in.csv").write_text(content)
    ran = cli("run", "in.csv", *options)
    assert ran.status == 2 and message in ran.err and not ran.out
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


@pytest.mark.parametrize("arguments", [["--help"], ["run"], ["run", "x.csv", "--mean", "no"]])
def test_help_and_usage_errors_import_nothing_slow(arguments):
    script = (
        "import atexit, sys; from garchcheck.flows.cli import main;"
        "atexit.register(lambda: print({'prefect', 'numba', 'xarray'} & set(sys.modules)));"
        "main()"
    )
    ran = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert ran.stdout.splitlines()[-1] == "set()"
