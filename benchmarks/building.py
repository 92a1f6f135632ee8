"""From data to a loaded solver, beside hand-written NumPy, linopy and CVXPY."""

import functools
import resource
import subprocess
import sys

from benchmarks import models
from benchmarks.harness import Row, peak_megabytes, race, require_equal


def optimum(highs):
    highs.run()
    return highs.getObjectiveValue()


def compared(builders, small, large):
    """The build times on the large data, once the layers agree on the small."""
    first, *others = [optimum(build(*small)) for build in builders]
    for other in others:
        require_equal(first, other)
    return race(*(functools.partial(dropped, build, large) for build in builders))[0]


def dropped(build, data):
    build(*data)


def grid():
    builders = (
        models.grid_in_optik,
        models.grid_by_hand,
        models.grid_in_linopy,
        models.grid_in_cvxpy,
    )
    ours, by_hand, linopy, cvxpy = compared(builders, [30], [1000])
    yield Row("Build a 1000 by 1000 grid", ours, "NumPy", by_hand, 2)
    yield Row("The same", ours, "linopy", linopy)
    yield Row("The same", ours, "CVXPY", cvxpy)
    peaks = [peak_megabytes("benchmarks.models", own.__name__, 1000) for own in builders[:2]]
    yield Row("Its peak memory", peaks[0], "NumPy", peaks[1], 1.5, "MB")


def against_layers(work, name, small, large):
    builders = [getattr(models, f"{name}_in_{layer}") for layer in ("optik", "linopy", "cvxpy")]
    data = getattr(models, f"{name}_data")
    ours, linopy, cvxpy = compared(builders, data(small), data(large))
    yield Row(work, ours, "linopy", linopy, 0.5)
    yield Row("The same", ours, "CVXPY", cvxpy, 0.5)


def growth():
    for work, build, small, large in [
        ("grid", models.grid_in_optik, 1000, 3163),
        ("model in loops", models.loops_in_optik, 10_000, 100_000),
    ]:
        times = race(*(functools.partial(dropped, build, [size]) for size in (large, small)))[0]
        yield Row(f"Ten times the {work}", times[0], "once", times[1], 12)
        peaks = [peak_megabytes("benchmarks.models", build.__name__, n) for n in (large, small, 1)]
        yield Row(
            "Its memory above imports", peaks[0] - peaks[2], "once", peaks[1] - peaks[2], 12, "MB"
        )


def children_clock():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def importing():
    scripts = "import optik", "import optik; optik.Model()", "import pandas"
    works = [
        functools.partial(subprocess.run, [sys.executable, "-c", own], check=True)
        for own in scripts
    ]
    bare, used, pandas = race(*works, repeats=7, clock=children_clock)[0]
    yield Row("`import optik`", bare, "`import pandas`", pandas, 1.3)
    yield Row("The same, and a first `Model`", used, "`import pandas`", pandas)


def run():
    yield from grid()
    yield from against_layers("Build a sparse model of a million variables", "dispatch", 20, 1000)
    yield from against_layers("Build a dense QP of 2,000 assets", "market", 30, 2000)
    yield from growth()
    yield from importing()
