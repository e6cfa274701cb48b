"""How much of the machine this process may use. No numerical library loads."""

import os


def cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
