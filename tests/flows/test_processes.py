"""Worker processes change no number, and none outlives its run."""

import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from commands import shell as shell
from commands import until

from garchcheck.data.outputs.ownership import digest
from garchcheck.data.store.entries import Store
from garchcheck.flows.execution import processes
from garchcheck.flows.pipeline import job as pipeline
from garchcheck.tasks.fit import residuals

RUN = ("run", "many.csv", "--column", "all", "--direct", "--tests", "spec,igs,score", "--draws", 99)


@pytest.fixture
def many(tmp_path, dem2gbp):
    columns = dem2gbp[:1600].reshape(4, -1).T
    np.savetxt(tmp_path / "many.csv", columns, header="a,b,c,d", comments="", delimiter=",")


@pytest.fixture
def done(monkeypatch):
    """Steps wait for their worker to start. This lists whether it did each."""
    connection, does, answers = processes._Worker._connection, processes._Worker.does, []

    def noting(worker, *step):
        answers.append(answer := does(worker, *step))
        return answer

    monkeypatch.setattr(processes._Worker, "_connection", lambda w: until(lambda: connection(w)))
    monkeypatch.setattr(processes._Worker, "does", noting)
    monkeypatch.setattr(pipeline, "_DRAWS_FOR_PROCESSES", 0)
    return answers


@pytest.mark.slow
def test_workers_give_the_outputs_of_one_thread(cli, many, done):
    before = psutil.Process().children()
    for count in (1, 2):
        assert not done
        assert cli(*RUN, "--workers", count, "--out", "out", "--store", "store").status == 0
        Path("out").rename(str(count))
        Path("store").rename(f"{count}s")
    assert done and all(done)
    assert digest(Path("1")) == digest(Path("2"))
    assert psutil.Process().children() == before


def test_a_workers_error_is_raised_and_a_dead_workers_stage_runs_here(tmp_path, done):
    store, before = Store.at(tmp_path), set(psutil.Process().children())
    with processes.workers(1) as borrow, borrow():
        with pytest.raises(OSError, match="damaged or removed") as raised:
            processes.call(residuals, store, "residuals/a", "fit/missing")
        assert "in residuals" in raised.value.__notes__[0]
        [worker] = set(psutil.Process().children()) - before
        worker.kill()
        with pytest.raises(OSError, match="damaged or removed"):
            processes.call(residuals, store, "residuals/a", "fit/missing")
    assert done == [False]


def test_no_worker_outlives_a_kill(shell, many):
    run = shell(*RUN[:-1], 1_000_000, "--workers", 2)
    run.until(lambda: len(run.family()) == 3)
    assert run.stop(signal.SIGKILL) == -signal.SIGKILL
    assert not run.family()
