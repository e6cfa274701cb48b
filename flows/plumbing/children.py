"""Child processes that live no longer than this one."""

import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

Child = subprocess.Popen[bytes]

_FLOWS = __name__.removesuffix(".plumbing.children")

# The child reads its standard input, which ends when we close it or die, however we die.
_PRELUDE = """
import gc, importlib, os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
gc.set_threshold(100_000)
sys.exit(importlib.import_module(sys.argv[1]).main(*sys.argv[2:]))
"""


@contextmanager
def child(
    module: str, *arguments: str, environment: Mapping[str, str], **options: Any
) -> Iterator[Child]:
    """Run `main(*arguments)` of a module of `flows`, and end it with the block."""
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PRELUDE, f"{_FLOWS}.{module}", *arguments],
        stdin=subprocess.PIPE,
        env=environment,
        start_new_session=True,  # Ctrl-C reaches us first, so that the run can be closed.
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
