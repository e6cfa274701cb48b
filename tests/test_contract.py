"""What programs written against a release rely on. Entries are added here, and never removed."""

import dataclasses
import inspect
import subprocess
import sys

import pytest

from garchcheck import core, data, flows

CALLS = {
    "fit": "returns model='garch' mean='constant' arch=1 garch=1 delta=None"
    " dist='normal' ma=0 in_mean=None mean_x=None variance_x=None",
    "simulate": "n model='garch' innovations='normal' seed=0 params",
    "spec": "fit draws=999 seed=0 scheme='shrinkage' threshold=None",
    "igs": "fit draws=999 seed=0 multiplier='rademacher' auxiliary='variance' max_lag=None",
    # The defaults of `derivatives` and `laws` are left open: correcting a result is no break.
    "picm": "fit draws=999 seed=0 multiplier='rademacher' derivatives",
    "cm": "fit draws=999 seed=0 scheme=None",
    "boundary": "fit draws=999 seed=0 zero=None estimates='restricted' design='recursive'"
    " scheme='shrinkage' threshold=None length=None",
    "innovations": "fit draws=999 seed=0 laws scheme='multiplier' centred=True skip=10 weight=None"
    " transform=None influence='corrected'",
    "moments": "fit draws=999 seed=0 orders=(2,4,6) null='finite'",
    "classic": "fit lags=None",
    "score": "fit draws=999 seed=0",
    "diagnose": "fit draws=999 seed=0 level=0.05 tests=()",
    "search": "returns draws=999 seed=0 level=0.05 model",
    "backtest": "returns days=1000 window=None refit=25 tail=(0.01,0.025) forecast_dist=None"
    " draws=999 seed=0 model combine measure=None",
    "combine": "returns members=None measure=None",
    "portfolio": "prices positions",
    "validate": "outcomes var=None es=None volatility=None pit=None tail=() horizon=None"
    " benchmark=() level=0.05 seed=0",
}
ATTRIBUTES = {
    "Fit": "params stderr withheld loglik aic bic persistence n label converged on_boundary"
    " warnings volatility residuals tvalues pvalues forecast apply to_frame plot",
    "Results": "draws warnings keys values items to_frame plot",
    "Diagnosis": "rejected pvalue level fault mimics could_hide questions tests fit notes warnings"
    " to_frame plot save",
    "Search": "best nearest diagnosis path holdout to_frame plot",
    "Backtest": "label forecasts tests pvalue traffic_light losses warnings compare to_frame plot"
    " rejected fault model_pvalue exceptions",
    "Combination": "members weights left_out label warnings volatility forecast apply to_frame",
    "Portfolio": "pnl contributions correlations notes warnings forecast backtest to_frame",
    "TestResult": "name label null source statistic pvalue rejects skipped draws failed notes"
    " details to_frame",
}
FIT = (
    "column kind start end by sheet date-column date-format decimal encoding mean model arch garch"
    " delta combine measure positions calendar timezone join resample"
)
RUN = f"{FIT} tests set draws seed level window step out store direct workers dask fail-on-reject"
RUN += " benchmark max-age"
FLAGS = {
    "run": f"{RUN} json",
    "fit": f"{FIT} json",
    "study": "replications draws warp-speed processes checks tests sizes seed out store direct"
    " workers dask json",
    "schedule": f"{RUN} port cron every timezone notify strict time-limit keep",
    "validate": "var es volatility pit tail horizon benchmark by join max-age fail-on-reject json",
    "server": "port",
    "status": "store json",
    "clean": "store older-than dry-run",
}
KEYS = {
    "": "series model group data fit tests verdict laws moments best warnings",
    "data": "n first last kind dropped source sha256 notes",
    "fit": "mean arch garch params stderr withheld loglik aic bic persistence n label converged"
    " on_boundary",
    "tests/spec.ks": "label null source statistic pvalue skipped draws failed notes details",
    "verdict": "rejected pvalue level questions",
    "verdict/questions": "mean variance asymmetry lags",
    "verdict/questions/lags": "question test pvalue adjusted_pvalue rejected next_command",
    "laws": "rejected not_rejected",
    "moments": "rejected not_rejected",
}


def assert_takes(function, pinned):
    """The first parameter keeps its place, all keep their defaults, and new ones are optional."""
    found, defaults = inspect.signature(function).parameters, {}
    for name, _, default in (word.partition("=") for word in pinned.split()):
        defaults[name] = default
        assert not default or repr(found[name].default).replace(" ", "") == default
    assert next(iter(found)) == next(iter(defaults)) and defaults.keys() <= found.keys()
    assert all(
        found[name].default is not inspect.Parameter.empty for name in found.keys() - defaults
    )


@pytest.mark.parametrize("name", CALLS)
def test_the_librarys_calls(name):
    assert name in core.__all__
    assert_takes(getattr(core, name), CALLS[name])


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_librarys_classes(name):
    kind = getattr(core, name)
    assert set(ATTRIBUTES[name].split()) <= {
        *dir(kind),
        *(f.name for f in dataclasses.fields(kind)),
    }
    assert issubclass(core.InputError, ValueError)


def test_the_bundled_series(dem2gbp):
    assert data.sample("dem2gbp").tolist() == dem2gbp.tolist()
    assert str(data.sample(name="wti").index[-1].date()) == "2019-01-03"


def test_the_flows():
    from garchcheck.flows.reruns import rerun

    assert_takes(flows.check.fn, "inputs options")
    assert_takes(flows.validate.fn, "inputs options")
    assert_takes(flows.study.fn, "design options")
    assert_takes(rerun.fn, "job options=None")
    names = flows.check.name, flows.study.name, rerun.name
    assert names == ("garchcheck", "garchcheck-study", "garchcheck-rerun")


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    assert {f"--{name}" for name in FLAGS[command].split()} <= set(cli(command, "-h").out.split())


def test_the_keys_of_a_result(cli):
    document = cli("run", "sample:dem2gbp", "--tests=spec", "--draws=8", "--direct", "--json").json
    assert {"format", "command", "versions", "work", "results"} <= document.keys()
    for path, names in KEYS.items():
        [found] = document["results"]
        for key in filter(None, path.split("/")):
            found = found[key]
        assert set(names.split()) <= found.keys()


@pytest.mark.parametrize(
    "command",
    [
        "run sample:dem2gbp --tests spec --draws 8",
        "study moments --replications 2 --sizes 300 --draws 3",
    ],
)
def test_a_direct_run_imports_no_prefect(tmp_path, command):
    code = "import sys; from garchcheck.flows.cli import main; status = main()\n"
    code += "sys.exit(status or 'prefect' in sys.modules)"
    arguments = [sys.executable, "-c", code, *command.split(), "--direct"]
    subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
