"""How many threads an algorithm may keep busy."""

import os


def usable_cores() -> int:
    """The cores that this process is allowed to run on."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
