"""Child processes that live no longer than this one."""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

Child = subprocess.Popen[bytes]

_FLOWS = __name__.removesuffix(".plumbing.children")

# The child reads its arguments from a pipe, which then ends when we close it or die, however we
# die. The pipe must not stay its standard input: on Windows, a library that looks at that as it
# loads would wait for the read to end.
_PRELUDE = """
import gc, importlib, os, pickle, sys, threading
line = sys.stdin.buffer.readline() or sys.exit(1)
pipe = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
threading.Thread(target=lambda: (os.read(pipe, 1), os._exit(1)), daemon=True).start()
gc.set_threshold(100_000)
sys.exit(importlib.import_module(sys.argv[1]).main(*pickle.loads(bytes.fromhex(line.decode()))))
"""


@contextmanager
def child(
    module: str, *arguments: Any, environment: Mapping[str, str], **options: Any
) -> Iterator[Child]:
    """Run `main(*arguments)` of a module of `flows`, and end it with the block."""
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PRELUDE, f"{_FLOWS}.{module}"],
        stdin=subprocess.PIPE,
        env=environment,
        start_new_session=True,  # Ctrl-C reaches us first, so that the run can be closed.
        **options,
    ) as process:
        try:
            assert process.stdin is not None
            # Not through its own buffer, which would fail again on closing if the child has died.
            with suppress(BrokenPipeError), open(process.stdin.fileno(), "wb", closefd=False) as to:
                to.write(pickle.dumps(arguments).hex().encode() + b"\n")
            yield process
        finally:
            process.kill()
