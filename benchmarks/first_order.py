"""The eigenvalue experiment: how the spectrum slows Frank-Wolfe and projected gradient.

Minimise x'Gx / 2 - mu'x on the simplex from a vertex. The instances are synthetic: G hides a given
spectrum behind a random reflection, and mu is uniform on [0, 1].
"""

import time

import numpy as np

import optik as ok
from benchmarks.harness import require_equal

SIZES = 2, 3, 5, 100, 500, 1000
SPECTRA = {
    "equal": lambda size: np.full(size, np.pi),
    "linear": lambda size: 2.0 * np.arange(1, size + 1),
    "outliers": lambda size: np.r_[0.05, np.full(size - 2, 22.0), 1024.0],
}
TEXTBOOK = {"steps": "plain", "stop": 1e-4}
RUNS = {
    "FW Armijo": ("frank-wolfe", {**TEXTBOOK, "line_search": "armijo"}),
    "FW exact": ("frank-wolfe", TEXTBOOK),
    "FW away": ("frank-wolfe", {"steps": "away"}),
    "PG Armijo": ("projected-gradient", {**TEXTBOOK, "line_search": "armijo"}),
    "PG exact": ("projected-gradient", TEXTBOOK),
    "PG spectral": ("projected-gradient", {"steps": "spectral"}),
}


def instance(spectrum, size):
    rng = np.random.default_rng(size)
    normal = rng.normal(size=size)
    reflection = np.eye(size) - 2 * np.outer(normal, normal) / (normal @ normal)
    matrix = reflection * SPECTRA[spectrum](size) @ reflection
    model = ok.Model()
    x = model.variable("x", size, lower=0, start=np.eye(size)[0])
    model.require("budget", x.sum() == 1)
    model.minimize(0.5 * ok.quad(x, (matrix + matrix.T) / 2) - x @ rng.random(size))
    return model


def cell(model, solver, options, optimum):
    """Iterations and CPU seconds, with a star if the answer is a certified optimum."""
    began = time.process_time()
    solution = model.solve(solver, options=options)
    seconds = time.process_time() - began
    certified = solution.status == "optimal"
    if certified:
        require_equal(solution.objective, optimum)
    count = "cap" if "iteration limit" in solution.message else f"{solution.iterations:,}"
    return f"{count}{'*' * certified} / {seconds:.2f}"


def run(sizes=SIZES):
    instance("equal", 2).solve("frank-wolfe")
    yield "Iterations / CPU seconds. A star marks a certified optimum.\n"
    yield f"| Spectrum | n | {' | '.join(RUNS)} |\n{'|---' * (len(RUNS) + 2)}|"
    for spectrum in SPECTRA:
        for size in sizes:
            model = instance(spectrum, size)
            optimum = model.solve("interior-point").objective
            cells = (cell(model, *own, optimum) for own in RUNS.values())
            yield f"| {spectrum} | {size} | {' | '.join(cells)} |"
