"""No state of numba's cache stops a run or changes a number."""

import os
import subprocess
import sys

SCRIPT = """
import ctypes, pathlib, resource, signal, sys
import numpy as np
from garchcheck.core.kernels.compiled import c_function, kernel

def double(x):
    return 2 * x + 0x1234567

def fill(table):
    table[0] = 7

def run():
    double.__qualname__ = "double"
    first, second, table = kernel(double), c_function(fill), np.zeros(1, np.int64)
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(second.address)(table.ctypes.data)
    assert (first(21), table[0]) == (42 + 0x1234567, 7)
    return sum(first.stats.cache_hits.values()) + second.cache_hits

def damage(pattern, change):
    for path in (found := list(pathlib.Path("cache").rglob(pattern))):
        path.write_bytes(change(path.read_bytes()))
    assert found

print(run(), run())
constant = (0x1234567).to_bytes(4, "little")
for pattern, change in [
    ("*.nbi", lambda whole: b""),
    ("*.nbc", lambda whole: b""),
    ("*.nb?", lambda whole: whole[: len(whole) // 2]),
    ("*double*.nbc", lambda whole: whole.replace(constant, bytes(4))),
]:
    damage(pattern, change)
    print(run(), run())
damage("*.nb?", lambda whole: b"")
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(run(), run())
"""


def test_a_damaged_or_full_cache_means_compiling_again(tmp_path):
    (tmp_path / "kernels.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ran = subprocess.run(
        [sys.executable, "kernels.py"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (ran.returncode, ran.stderr) == (0, "")
    # The kernels that came from the cache, in the run after the damage and in the next.
    assert ran.stdout.splitlines() == ["0 2", "0 2", "0 2", "0 2", "1 2", "0 0"]
