"""What threads gain, and what orchestration and compilation cost."""

import statistics

from garchcheck import core
from garchcheck.flows.server.connection import prefect_server

from .measure import command_line, pipeline_seconds, returns, seconds, warm, workspace

_OPTIONS = {"mean": "zero", "tests": "spec"}
_ROUNDS = 3


def _draws_for(duration):
    fitted = core.fit(returns(), mean="zero")
    return int(round(duration * 8000 / warm(lambda: core.spec(fitted, draws=8000), 5), -3))


def workers():
    """A long `spec` bootstrap through Prefect, on one thread and on two."""
    count = _draws_for(60)
    with prefect_server():
        pipeline_seconds(returns(), **_OPTIONS, draws=8)
        rounds = [
            [pipeline_seconds(returns(), **_OPTIONS, draws=count, workers=w) for w in (1, 2)]
            for _ in range(_ROUNDS)
        ]
    yield "Draws", "One worker", "Two workers", "Speed-up", "By round"
    yield f"{count:,}", *_compared(rounds, lambda one, two: f"{one / two:.2f}x")


def orchestration():
    """A minute of `spec` draws on one thread, with the server already running."""
    count, fitted = _draws_for(65), core.fit(returns(), mean="zero")
    with prefect_server():
        pipeline_seconds(returns(), **_OPTIONS, draws=8)
        rounds = [
            [
                seconds(lambda: core.spec(fitted, draws=count)),
                pipeline_seconds(returns(), **_OPTIONS, draws=count, workers=1),
            ]
            for _ in range(_ROUNDS)
        ]
    yield "Draws", "Library", "Prefect, Zarr and the report", "Overhead", "By round"
    yield f"{count:,}", *_compared(rounds, lambda bare, flow: f"{flow / bare - 1:+.1%}")


def _compared(rounds, ratio):
    first, second = map(statistics.median, zip(*rounds, strict=True))
    each = ", ".join(ratio(*times) for times in rounds)
    return f"{first:.1f} s", f"{second:.1f} s", ratio(first, second), each


def startup():
    """The default run from the command line, with an empty store."""
    yield "Prefect's database", "Kernels", "Time"
    with workspace(returns()) as (path, _):
        for turn, (database, kernels, home) in enumerate(
            [("new", "not compiled", "a"), ("new", "compiled", "b"), ("made", "compiled", "b")]
        ):
            place = path.parent
            folders = {"out": place / "out", "store": place / f"store-{turn}"}
            caches = {"GARCHCHECK_HOME": place / home, "NUMBA_CACHE_DIR": place / "kernels"}
            yield database, kernels, f"{command_line(path, folders, [], caches)[0]:.0f} s"
