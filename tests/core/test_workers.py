"""The library's threads and its line of progress."""

import io
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from garchcheck import core
from garchcheck.core import parallel
from garchcheck.core.api import workers
from garchcheck.core.presentation import progress


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(parallel, "cores", lambda: 3)
    monkeypatch.setattr(workers, "_CHUNK_SECONDS", 1e-4)


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.written.set()


def test_no_bit_depends_on_the_cores(dem2gbp, dem2gbp_fit, three_cores):
    def numbers():
        past = core.backtest(dem2gbp, 400, window=500, refit=50, draws=20)
        draws = [family(dem2gbp_fit, draws=70).draws for family in (core.spec, core.picm)]
        return [*draws, past.tests.draws], [past.forecasts, dem2gbp_fit.forecast(draws=30)]

    draws, frames = numbers()
    with parallel.alone():
        alone = numbers()
    np.testing.assert_equal(draws, alone[0])
    for one, other in zip(frames, alone[1], strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_threads_run_together_unless_told_not_to(three_cores, monkeypatch):
    meeting = threading.Barrier(3, timeout=60)
    assert sorted(workers.spread(lambda _: meeting.wait(), range(3))) == [0, 1, 2]

    def used():
        return set(workers.spread(lambda _: threading.current_thread(), range(9)))

    with parallel.alone():
        assert used() == {threading.current_thread()}
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert used() == {threading.current_thread()}


def test_an_error_in_a_chunk_reaches_the_caller(three_cores):
    with pytest.raises(ZeroDivisionError):
        workers.spread(lambda k: 1 / k, range(9))


def test_a_long_call_shows_one_line_and_erases_it(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.progress("Search"), progress.progress("spec tests"):
        while "Search, spec tests (" not in terminal.getvalue():
            assert terminal.written.wait(60)
            terminal.written.clear()
    *_, last, end = terminal.getvalue().split("\r")
    assert last.isspace() and not end and "\n" not in terminal.getvalue()


def test_short_calls_pipes_and_workers_are_silent(monkeypatch):
    with progress.progress("To a pipe"):
        assert progress._line.get() is None
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 600)
    with progress.progress("Short"):
        assert progress._line.get()
    with parallel.alone(), progress.progress("In a worker"):
        assert progress._line.get() is None
    assert not terminal.getvalue()
