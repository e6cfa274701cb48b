"""A schedule that is left alone: its feed, its alerts, its limits and its record of forecasts."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from garchcheck import data
from garchcheck.flows.plumbing.errors import RunError
from garchcheck.flows.reruns import rerun
from garchcheck.tasks.history import open_history

JOB = """inputs = ["prices/*.csv"]
tests = ["none"]
horizon = 1
draws = 1
out = "out"
store = "store"
direct = true
workers = 1
"""
SECRET = "hunter2secret"
PRICES = data.sample("stocks")[["BANK", "TECH"]]


class Desk:
    def __init__(self, folder):
        self.folder, self.history = folder, open_history(folder / "out")
        (folder / "prices").mkdir()
        (folder / "job.toml").write_text(JOB)

    def feed(self, days, prices=PRICES):
        for name, values in prices[:days].items():
            values.rename("close").to_csv(self.folder / f"prices/{name}.csv")

    def run(self, **options):
        state = rerun.fn(str(self.folder / "job.toml"), options)
        return state.name, self.history.runs()[-1]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = Desk(tmp_path)
    found.feed(400)
    return found


@pytest.fixture
def inbox(monkeypatch):
    """The bodies of the notifications that reach a server on 127.0.0.1."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if "broken" in self.path else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    urls = (f"json://127.0.0.1:{server.server_port}/{SECRET}/{end}" for end in ("broken", "well"))
    monkeypatch.setenv("GARCHCHECK_NOTIFY", " ".join(urls))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield received
    server.shutdown()


def revise(desk):
    desk.feed(401, PRICES.assign(TECH=PRICES.TECH.mask(PRICES.index == PRICES.index[99], 1.0)))


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("vanished", lambda desk: (desk.folder / "prices/TECH.csv").unlink()),
        ("shrank", lambda desk: desk.feed(200, PRICES[["TECH"]])),
        ("revised", revise),
        ("stale", lambda desk: desk.feed(400, PRICES[["TECH"]])),
    ],
)
def test_a_fault_of_the_feed_is_named_and_fails_a_strict_run(desk, kind, spoil, caplog):
    assert desk.run(strict=True)[0] == "Completed"
    desk.feed(401)
    spoil(desk)
    state, run = desk.run(strict=True)
    [fault] = run.alarms
    assert (state, fault.kind) == ("Failed", kind) and "TECH" in fault.series
    for page in desk.history.page, desk.folder / "out/latest/report.html":
        assert fault.text.replace("'", "&#39;") in page.read_text()
    assert fault.text in caplog.text


def test_an_unreadable_file_is_partial_unless_strict(desk):
    (desk.folder / "prices/TECH.csv").write_text("<html><body>503 Unavailable</body></html>")
    assert [desk.run()[0], desk.run(strict=True)[0]] == ["Partial", "Failed"]


def test_a_series_that_is_too_old_fails(desk):
    with pytest.raises(Exception, match="max-age"):
        desk.run(max_age="5d")
    assert "2019-11-13" in desk.history.runs()[-1].error


def test_a_rejection_fails_a_run_that_asks_for_it(desk):
    desk.feed(2000)
    asked = {"tests": ["cm"], "draws": 99}
    assert [desk.run(**asked)[0], desk.run(**asked, fail_on_reject=True)[0]] == [
        "Completed",
        "Failed",
    ]


def test_only_what_needs_action_is_sent_and_no_url_is_kept(desk, inbox, caplog):
    desk.run()
    desk.feed(401)
    desk.run()
    assert inbox == []
    desk.feed(402, PRICES.assign(BANK=PRICES.BANK.mask(PRICES.index > PRICES.index[400], 1.0)))
    state, run = desk.run()
    assert state == "Completed" and len(run.hits) == 1
    assert [("BANK" in of["message"], "beyond its VaR" in of["message"]) for of in inbox] == [
        (True, True)
    ] * 2
    assert "number 1 could not be delivered" in caplog.text and SECRET not in caplog.text
    files = (path for path in desk.folder.rglob("*") if path.is_file())
    assert not any(SECRET.encode() in path.read_bytes() for path in files)
    for path in (desk.folder / "prices").iterdir():
        path.unlink()
    with pytest.raises(Exception, match="prices"):
        desk.run()
    assert "The run failed" in inbox[-1]["message"]


def test_each_forecast_is_kept_beside_its_outcome_and_old_folders_go(desk):
    (mine := desk.folder / "out/2020-01-01T000000Z").mkdir(parents=True)
    forecasts = []
    for days in range(400, 404):
        time.sleep(days == 403)  # Folders are dated to the second.
        desk.feed(days)
        results = json.loads(
            (desk.folder / "out" / desk.run(keep="0s")[1].folder / "results.json").read_text()
        )
        forecasts += results["results"][0]["forecast"]["rows"]
    table = pd.read_csv(desk.folder / "out/history.csv").query("series.str.contains('BANK')")
    assert table.date.tolist() == [row["date"] for row in forecasts[:3]]
    assert table["var_0.01"].tolist() == pytest.approx([row["var_0.01"] for row in forecasts[:3]])
    growth = PRICES.BANK.iloc[402] / PRICES.BANK.iloc[399]
    assert np.exp(table["return"].sum() / 100) == pytest.approx(growth)
    left = set((desk.folder / "out").glob("20*"))
    assert left == {mine, (desk.folder / "out/latest").resolve()} and len(desk.history.runs()) == 4


def test_a_change_of_positions_is_told_from_one_of_the_market(desk):
    before = desk.run(positions=["BANK=1e6"])[1].findings[0]
    desk.feed(401)
    after = desk.run(positions=["BANK=2e6"])[1].findings[0]
    assert after.moved["positions"] == pytest.approx(before.risk["var"], rel=0.1)
    assert sum(after.moved.values()) == pytest.approx(after.risk["var"] - before.risk["var"])
    assert after.outcome.value == pytest.approx(1e6 * PRICES.BANK.pct_change().iloc[400])


@pytest.mark.slow
def test_a_time_limit_ends_a_long_run_and_spares_a_short_one(desk):
    assert desk.run(time_limit="10m")[0] == "Completed"
    with pytest.raises(RunError, match="time limit of 2s"):
        desk.run(time_limit="2s", tests=["spec"], draws=1_000_000)
    assert "time limit" in desk.history.runs()[-1].error
