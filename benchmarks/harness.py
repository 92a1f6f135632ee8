"""Timing, memory and reporting, shared by every benchmark."""

import gc
import json
import math
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass
class Row:
    """One comparison. `ratio` is optik's figure over the peer's, and `target` its ceiling."""

    work: str
    optik: float
    peer_name: str
    peer: float
    target: float | None = None
    unit: str = "s"

    @property
    def ratio(self):
        return self.optik / self.peer

    def __str__(self):
        met = "" if self.target is None else "met" if self.ratio <= self.target else "missed"
        target = "" if self.target is None else f"{self.target:.3g}, {met}"
        figures = f"{self.optik:.3g} {self.unit} | {self.peer_name}: {self.peer:.3g} {self.unit}"
        return f"| {self.work} | {figures} | {self.ratio:.3g} | {target} |"


HEADER = "| Work | optik | Peer | Ratio | Target |\n|---|---|---|---|---|"


def race(*works, repeats=3, clock=time.process_time):
    """The best time of each work and its last result, taking turns so that drift hits all alike.

    The clock is CPU time, which other programs on the machine disturb least. Pass
    `time.perf_counter` for work that is meant to use several cores.
    """
    best, results = [math.inf] * len(works), [None] * len(works)
    for _ in range(repeats):
        for number, work in enumerate(works):
            results[number] = None
            gc.collect()
            began = clock()
            results[number] = work()
            best[number] = min(best[number], clock() - began)
    return best, results


def peak_megabytes(module, function, *arguments):
    """The peak resident memory of a fresh process that calls `module.function(*arguments)`."""
    script = (
        f"import json, sys, {module} as m; m.{function}(*json.loads(sys.argv[1])); "
        "print([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    )
    command = [sys.executable, "-c", script, json.dumps(arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(output.split()[-1]) / 1024


def require_equal(ours, theirs, tolerance=1e-6):
    """Stop the benchmark if the answers differ, since the times would then mean nothing."""
    if not abs(ours - theirs) <= tolerance * max(abs(ours), abs(theirs)):
        raise SystemExit(f"The answers differ: {ours!r} against {theirs!r}.")
