"""How close the likelihood kernel runs to the processor."""

import ctypes
import platform
import re
from pathlib import Path

import numba

from garchcheck import core
from garchcheck.core import bootstrap
from garchcheck.core.estimation.refit import REFIT_TOLERANCE
from garchcheck.core.families import spec
from garchcheck.core.kernels.lanes import LANES
from garchcheck.core.kernels.newton import minimise
from garchcheck.core.models import recursions

from .measure import returns, warm

_BATCHES = 50


def processor():
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.processor()


def passes():
    """One pass gives the loss, gradient and Hessian of eight series of 2,500 returns."""
    yield "Model", "Per observation", "Passes per refit", "Vector arithmetic"
    for options in ({"mean": "zero"}, {}, {"arch": 2}, {"model": "gjr"}, {"model": "egarch"}):
        fit = core.fit(returns(leverage="model" in options), **options)._estimate
        yield fit.model.label, *_measure(spec.prepare(fit, spec.SpecOptions()))


def _measure(prepared):
    model, n, theta = prepared.fit.model, prepared.fit.n, prepared.design.theta
    stream, calls = bootstrap.Stream(0, "spec"), []
    for start in range(0, _BATCHES * LANES, LANES):
        y = prepared.design.simulate(stream.resample(range(start, start + LANES), prepared.pool, n))
        objective = model.objective(y)
        address, table = objective.call

        @ctypes.CFUNCTYPE(None, ctypes.c_void_p)
        def counted(arrays, address=address):
            calls.append(1)
            ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(arrays)

        objective.call = ctypes.cast(counted, ctypes.c_void_p).value, table
        minimise(objective, [theta], model.region, REFIT_TOLERANCE, model.kinks)
    time = warm(lambda: objective(theta), 301) / n / LANES
    return f"{time * 1e9:.1f} ns", f"{len(calls) / _BATCHES:.1f}", _vector_share(model)


def _vector_share(model):
    """The share of x86 floating-point instructions that are packed. Cached code has no listing."""
    cached = recursions.compiled(recursions.evaluate, model)._compiled
    fresh = numba.njit((numba.types.CPointer(numba.int64),))(cached.__wrapped__)
    [listing] = fresh.inspect_asm().values()
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\b", listing)
    return f"{kinds.count('p')} of {len(kinds)}" if kinds else "not x86"
