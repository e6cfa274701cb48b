"""`schedule` and `server` on a real Prefect server, and the history that they keep."""

import json
import os
import re
import signal
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from commands import OUT, api, until
from commands import shell as shell

from garchcheck.flows.server.lifecycle import running_server
from garchcheck.tasks.history import findings, open_history

NAME = "<b>[x](y)"
JOB = 'inputs = ["in.csv"]\ntests = ["spec"]\ndraws = 99\nmean = "zero"\nkind = "returns"\n'


def write_returns(path, variance):
    """Returns whose variance is a function of the last return and the last variance."""
    returns, h = [0.0], 1.0
    for shock in np.random.default_rng(0).standard_normal(1500):
        h = variance(returns[-1], h)
        returns.append(h**0.5 * shock)
    pd.Series(returns[1:], name=NAME).to_csv(path.with_suffix(".new"), index=False)
    path.with_suffix(".new").replace(path)


def symmetric(last, h):
    return 0.1 + 0.1 * last**2 + 0.8 * h


def lopsided(last, _):
    return 3.0 if last < 0 else 0.2


@pytest.mark.slow
def test_a_schedule_follows_its_data(shell, tmp_path, server):
    out, data = tmp_path / OUT, tmp_path / "in.csv"
    (tmp_path / "job.toml").write_text(JOB)
    write_returns(data, symmetric)
    command = "schedule", "job.toml", "--every", "2s", "--timezone", "Asia/Tokyo", "--port", 0
    runs = open_history(out).runs

    def reruns(*states):
        query = {"flows": {"name": {"any_": ["garchcheck-rerun"]}}, "sort": "START_TIME_ASC"}
        return api(
            server, "/flow_runs/filter", flow_runs={"state": {"name": {"any_": states}}}, **query
        )

    first = shell(*command)
    first.until(runs)
    write_returns(data, lopsided)
    first.until(lambda: runs()[-1].changes)
    data.write_text("nothing\n")
    first.until(lambda: runs()[-1].error)

    good, changed, failed = runs()[0], [run for run in runs() if run.folder][-1], runs()[-1]
    assert good.findings[0].verdicts["verdict"] == "not rejected" and "in.csv" in failed.error
    assert any(
        run.changes and run.changes[0].before["variance"] == "not rejected" for run in runs()
    )
    assert os.readlink(out / "latest") == changed.folder != good.folder  # noqa: PTH115
    for run, rejected in [(good, False), (changed, True)]:
        [result] = json.loads((out / run.folder / "results.json").read_text())["results"]
        assert result["verdict"]["rejected"] is rejected and result["series"] == NAME

    address = running_server()
    assert f"web page: {address.page}" in first.out and address.auth not in first.out
    assert re.search(r"JST: .* has been revised: .* 1 of 1 rejected, 1 changed", first.out)
    tables = api(address, "/artifacts/filter", artifacts={"type": {"any_": ["table"]}})
    rows = [row for table in tables for row in json.loads(table["data"])]
    verdicts = {row["verdict"] for row in rows if row["series"] == "%3Cb%3E%5Bx%5D(y)"}
    assert verdicts == {"rejected", "not rejected"}
    bars = api(address, "/artifacts/filter", artifacts={"type": {"any_": ["progress"]}})
    assert 100 in [bar["data"] for bar in bars]

    second = shell(*command)
    assert second.wait() == 2 and "Another schedule" in second.err
    third = shell("server")
    assert third.wait() == 1 and f"already running at {address.page}" in third.err

    # Killed in the middle of a run, and restarted under `garchcheck server` with runs overdue.
    begun = set(out.glob(".garchcheck-begun-*"))
    first.until(lambda: set(out.glob(".garchcheck-begun-*")) - begun)
    first.stop(signal.SIGKILL)
    assert re.fullmatch(r"(Warning: .* has been revised: .*(\n  .*)*\n)*", first.err)
    assert running_server() is None
    web = shell("server", "--port", 0)
    address = web.until(running_server)
    before, restart = len(runs()), datetime.now(UTC)
    restarted = shell(*command)
    restarted.until(lambda: len(runs()) > before + 1)
    assert "killed" in runs()[before].error and runs()[before].started < restart
    assert restarted.stop(signal.SIGTERM) == 0 and "Traceback" not in restarted.err
    started = reruns("Completed", "Failed")
    times = [
        [
            datetime.fromisoformat(run[key])
            for key in ("expected_start_time", "start_time", "end_time")
        ]
        for run in started
    ]
    assert all(due > restart for due, start, _ in times if start > restart)
    assert all(end <= start for (_, _, end), (_, start, _) in pairwise(times))
    assert reruns("Skipped") and not reruns("Pending", "Running")
    assert [deployment["paused"] for deployment in api(address, "/deployments/filter")] == [True]

    # `run` starts no server beside this one.
    run = shell("run", "sample:dem2gbp", "--tests", "spec", "--draws", 20, "--out", "once")
    sizes = set()
    until(lambda: sizes.add(len(run.family())) or run.popen.poll() is not None)
    assert run.wait() == 0 and max(sizes) == 1
    assert web.stop(signal.SIGINT) == 0 and web.err == "" and running_server() is None


def test_a_run_in_which_every_series_fails_is_a_failure(tmp_path, monkeypatch, dem2gbp):
    from garchcheck.flows.plumbing.errors import RunError
    from garchcheck.flows.reruns import rerun
    from garchcheck.tasks import fit

    (job := tmp_path / "job.toml").write_text(f'{JOB}column = "all"\nout = "out"\nstore = "store"')
    pd.DataFrame({"a": dem2gbp, "b": -dem2gbp}).to_csv(tmp_path / "in.csv", index=False)
    assert rerun.fn(str(job), {"direct": True}).name == "Completed"
    monkeypatch.setattr(fit, "estimate", lambda *_, **__: 1 / 0)
    with pytest.raises(RunError, match="Every check failed"):
        rerun.fn(str(job), {"direct": True, "mean": "constant"})
    good, failed = open_history(tmp_path / "out").runs()
    assert "ZeroDivisionError" in failed.error and not failed.folder
    assert (tmp_path / "out/latest").resolve().name == good.folder


def item(series, rejected):
    if rejected is None:
        return {"series": series, "model": "garch", "data": {}, "error": "No <data>."}
    questions = {name: {"rejected": None} for name in ("mean", "asymmetry", "lags")}
    verdict = {"rejected": rejected, "pvalue": 0.01 if rejected else 0.5}
    verdict["questions"] = questions | {"variance": {"rejected": rejected}}
    return {"series": series, "model": "garch", "data": {"n": 99, "last": None}, "verdict": verdict}


def add(history, day, **verdicts):
    started = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=day)
    folder = history.new_folder(started)
    folder.mkdir()
    results = {"results": [item(*pair) for pair in verdicts.items()]}
    history.add_success(started, folder, findings(history.runs(), results))
    return history.runs()[-1]


def test_changes_are_against_the_last_verdict_given(tmp_path):
    history = open_history(tmp_path)
    assert not add(history, 0, a=False, **{NAME: False}).changes
    assert not add(history, 0, a=False, **{NAME: None}).changes
    assert "No &lt;data&gt;." in history.page.read_text()
    history.add_failure(datetime.now(UTC), "<script>")
    assert (tmp_path / "latest").resolve().name == "2025-01-01T000000Z-2"
    [change] = add(history, 2, a=False, c=True, **{NAME: True}).changes
    assert change.series == NAME
    assert change.before == {"verdict": "not rejected", "variance": "not rejected"}
    page = history.page.read_text()
    assert "changed a verdict" in page and NAME not in page and "<script>" not in page


def test_an_unreadable_history_is_kept(tmp_path):
    (tmp_path / "history.json").write_text('{"runs": [')
    add(open_history(tmp_path), 0, a=False)
    assert [path.read_text() for path in tmp_path.glob("*unreadable*")] == ['{"runs": [']


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["job.toml"], "either --cron"),
        (["job.toml", "--cron", "0 6 * * *", "--every", "1d"], "either --cron"),
        (["job.toml", "--cron", "daily at 6"], "--cron cannot be"),
        (["job.toml", "--cron", "0 6 30 2 *"], "--cron cannot be"),
        (["job.toml", "--every", "0"], "at least 1s"),
        (["job.toml", "--every", "often"], "a number and a unit"),
        (["job.toml", "--every", "1d", "--timezone", "Paris"], "Unknown --timezone"),
        (["job.toml", "--every", "1d", "--draws", 0], "--draws"),
        (["job.toml", "--cron", "0 6 * * 1-5"], "in.csv"),
        (["job.toml", "--every", "1d", "--out", "newer"], "has format 2"),
        (["in.csv", "--every", "1d"], "not a job file"),
    ],
)
def test_mistakes_exit_2_before_any_server(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setenv("GARCHCHECK_HOME", str(tmp_path / "home"))
    (tmp_path / "job.toml").write_text(JOB)
    (tmp_path / "newer").mkdir()
    (tmp_path / "newer/history.json").write_text('{"format": 2}')
    ran = cli("schedule", "--timezone", "UTC", *arguments)
    assert ran.status == 2 and message in ran.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job.toml", "newer"]
