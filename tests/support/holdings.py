"""Small synthetic portfolios with counts and floors, and their optima by enumeration."""

import itertools
from dataclasses import dataclass

import numpy as np

import optik as ok


@dataclass
class Holdings:
    """Weights with floors, caps, a range for their number, and rows `rows @ x <= sides`."""

    mean: np.ndarray
    covariance: np.ndarray
    floors: np.ndarray
    caps: np.ndarray
    fewest: int
    most: int
    full: bool
    rows: np.ndarray
    sides: np.ndarray

    def model(self, by):
        """The model in the parameter t: a risk tolerance, a least return, or an exact return."""
        model = ok.Model()
        x = model.variable("x", len(self.mean), lower=0, upper=self.caps)
        t = model.parameter("t", 0.0)
        model.require("budget", x.sum() == 1 if self.full else x.sum() <= 1)
        model.require("floors", ok.zero_or_at_least(x, self.floors))
        model.require("number", ok.between(self.fewest, ok.count_nonzero(x), self.most))
        if len(self.sides):
            model.require("rows", self.rows @ x <= self.sides)
        if by != "tolerance":
            model.require("target", x @ self.mean >= t if by == "target" else x @ self.mean == t)
        gain = t * (x @ self.mean) if by == "tolerance" else 0
        model.minimize(0.5 * ok.quad(x, self.covariance) - gain)
        return model


def synthetic_holdings(seed):
    """Up to 12 assets. Some have a singular covariance, twin assets or tied means."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 13))
    most = int(random.integers(1, min(count, 4) + 1))
    singular = random.random() < 0.25
    loadings = random.normal(0, 0.15, (count, random.integers(1, count) if singular else count + 2))
    mean = random.uniform(-0.02, 0.2, count).round(2 if random.random() < 0.3 else 12)
    if random.random() < 0.1:
        loadings[1], mean[1] = loadings[0], mean[0]
    floors = random.uniform(0.02, 0.4, count) if random.random() < 0.6 else np.full(count, 0.2)
    capped = random.random() < 0.3
    fewest = int(random.integers(1, most + 1)) if random.random() < 0.3 else 0
    floors *= bool(fewest) or random.random() < 0.85
    rows = [random.random(count) < 0.5, random.normal(size=count)][: random.choice([0, 0, 1, 2])]
    return Holdings(
        mean,
        loadings @ loadings.T,
        floors,
        random.uniform(0.4, 0.9, count).round(1) if capped else np.full(count, np.inf),
        fewest,
        min(most, 3) if capped and fewest < 4 else most,
        random.random() < 0.5,
        np.array(rows, dtype=float).reshape(-1, count),
        np.array([0.6, 0.1])[: len(rows)],
    )


def enumerated(problem, by, values):
    """The optimum at each value of t, or infinity where there is no portfolio.

    Every held set is tried with every choice of active bounds and rows. Each is one linear system,
    and the optimum is the best of the solutions that are feasible.
    """
    values, best = np.asarray(values, dtype=float), np.full(len(values), np.inf)
    rows = np.vstack([np.ones_like(problem.mean), problem.rows, -problem.mean])
    sides = np.vstack([np.outer([1, *problem.sides], np.ones_like(values)), -values])
    equal = np.array([problem.full, *[False] * len(problem.sides), by == "exact"])
    if by == "tolerance":
        rows, sides, equal = rows[:-1], sides[:-1], equal[:-1]
    gains = np.outer(problem.mean, values * (by == "tolerance"))
    if not problem.fewest:
        best[(sides >= -1e-12).all(axis=0) & (np.abs(sides[equal]) <= 1e-12).all(axis=0)] = 0.0
    for size in range(max(problem.fewest, 1), problem.most + 1):
        held = np.array(list(itertools.combinations(range(len(problem.mean)), size)))
        hessian, own = problem.covariance[held[:, :, None], held[:, None]], rows.T[held].mT
        floors, caps = problem.floors[held, None], problem.caps[held, None]
        limits = own, sides, floors, caps
        for chosen, x in _stationary_points(hessian, gains[held], *limits, problem.full):
            excess = own[chosen] @ x - sides
            fits = (np.where(equal[:, None], np.abs(excess), excess) <= 1e-12).all(axis=1)
            fits &= ((x >= floors[chosen] - 1e-12) & (x <= caps[chosen] + 1e-12)).all(axis=1)
            objective = (x * (0.5 * hessian[chosen] @ x - gains[held[chosen]])).sum(axis=1)
            best = np.minimum(best, np.where(fits, objective, np.inf).min(axis=0, initial=np.inf))
    return best


def _stationary_points(hessian, gains, rows, sides, floors, caps, full):
    """For each pattern of active limits, the held sets whose system is regular, and their x."""
    sets, size, values = gains.shape
    states = ("free", "floor", "cap") if np.isfinite(caps).all() else ("free", "floor")
    for state in map(np.array, itertools.product(states, repeat=size)):
        fixed = state != "free"
        for active in map(np.array, itertools.product([False, True], repeat=len(sides))):
            if active.sum() + fixed.sum() > size or (full and not active[0] and not fixed.all()):
                continue
            matrix = np.zeros((sets, size + active.sum(), size + active.sum()))
            matrix[:, :size] = np.concatenate([hessian, rows[:, active].mT], axis=2)
            matrix[:, size:, :size] = rows[:, active]
            matrix[:, :size][:, fixed] = np.eye(size, matrix.shape[1])[fixed]
            bounds = np.where((state == "cap")[:, None], caps, floors)
            limits = np.broadcast_to(sides[active], (sets, active.sum(), values))
            right = np.concatenate([np.where(fixed[:, None], bounds, gains), limits], axis=1)
            chosen = np.abs(np.linalg.det(matrix)) > 1e-15
            yield chosen, np.linalg.solve(matrix[chosen], right[chosen])[:, :size]


def probes(path):
    """Every breakpoint, both ends and two points inside each piece."""
    ends = np.array([path.low, *path.breakpoints, path.high])
    ends[-1] = ends[-1] if np.isfinite(ends[-1]) else 3 * ends[-2] + 10
    inside = [ends[:-1] + share * np.diff(ends) for share in (0.3, 0.8)]
    return np.concatenate([ends, *inside])
