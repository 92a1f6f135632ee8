"""Trying a third party's function at a few points, before any certificate believes it.

This catches slips, such as a lost factor or a false claim of convexity. It proves nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Mask, Vector
from optik.errors import ModelError
from optik.problem.function import Curvature, Function
from optik.problem.groups import Groups
from optik.problem.maps import AffineMap

# As many points as give this many results, and one at least.
RESULTS = 24
STEPS = 1e-5, 1e-6
# A difference quotient has about six digits, and a slip spoils the first.
SLOPE_ERROR, ROUNDING = 1e-3, 1e-9
MOST_REMEMBERED = 1000

_passed: set[tuple[Function, int, int]] = set()


def check_declaration(function: Any) -> None:
    """What must hold before a function can even be named in a message."""
    if not isinstance(function, Function):
        raise ModelError(f"apply needs an instance of optik.extend.Function, not {function!r}.")
    if not isinstance(getattr(function, "name", None), str):
        raise ModelError(f"{type(function).__name__} has no name. Give the class one, as text.")
    try:
        hash(function)
    except TypeError:
        raise ModelError(
            f"The function {function.name} cannot be hashed. Make it a frozen dataclass, and give "
            "it tuples in place of lists or arrays."
        ) from None


def vet(function: Function, groups: Groups) -> None:
    """Raise an error if the methods have the wrong shapes, or contradict the values."""
    key = function, groups.count, groups.total
    if key in _passed or not groups.count:
        return
    with np.errstate(all="ignore"):
        for here, there in zip(*(_points(function, groups, seed) for seed in (0, 1)), strict=True):
            trial = _Trial(function, groups, here, there)
            trial.check_curvature()
            if not function.counts:
                trial.check_slopes()
            if function.kinked:
                trial.check_pieces()
                trial.check_support()
    if len(_passed) == MOST_REMEMBERED:
        _passed.clear()
    _passed.add(key)


def signature(function: Function, groups: Groups) -> list[Any]:
    """What tells a third party's function from another of its name, or from its earlier self."""
    if type(function).__module__.startswith("optik.functions."):
        return []
    fields = function if is_dataclass(function) else getattr(function, "__dict__", {})
    with np.errstate(all="ignore"):
        values = [function.value(point, groups) for point in _points(function, groups, 0)]
        # The last digits depend on the machine's libraries.
        return [type(function).__name__, repr(fields), np.nan_to_num(values).astype(np.float32)]


def _points(function: Function, groups: Groups, seed: int) -> Vector:
    count = max(RESULTS // max(groups.count, 1), 1)
    # NumPy promises that this generator's stream never changes, which a results file relies on.
    points = np.random.RandomState(seed).uniform(-3, 3, (count, groups.total))
    return np.abs(points) + 0.01 if function.needs_nonnegative else points


class _Trial:
    """The checks on the line between two points. Where a value is not finite, none applies."""

    def __init__(self, function: Function, groups: Groups, here: Vector, there: Vector) -> None:
        self.function, self.groups, self.here, self.there = function, groups, here, there
        self.at_here, self.at_there = self._value(here), self._value(there)
        self.rounding = ROUNDING * (np.abs(self.at_here) + np.abs(self.at_there) + 1)

    def check_slopes(self) -> None:
        move, here = self.there - self.here, self.here
        terms = self._slopes() * move
        rough, fine = (
            (self._value(here + step * move) - self._value(here - step * move)) / (2 * step)
            for step in STEPS
        )
        allowed = SLOPE_ERROR * (self.groups.sum(np.abs(terms)) + np.abs(fine)) + self.rounding * 10
        # Across a kink, or on a fast wave, the two quotients differ and neither can be trusted.
        wrong = (np.abs(rough - fine) < allowed / 10) & (
            np.abs(self.groups.sum(terms) - fine) > allowed
        )
        self._refuse(wrong, "slopes", "differ from the slopes of its values")

    def check_curvature(self) -> None:
        ends = np.minimum(self.here, self.there), np.maximum(self.here, self.there)
        with self._calling("curvature"):
            claims = self.function.curvature(*ends)
            if not isinstance(claims, Curvature):
                raise TypeError(f"it returned a {type(claims).__name__}, not a Curvature")
            sag = (self.at_here + self.at_there) / 2 - self._value((self.here + self.there) / 2)
            rise = self._value(ends[1]) - self._value(ends[0])
            false = {
                "convex": claims.convex & (sag < -self.rounding),
                "concave": claims.concave & (sag > self.rounding),
                "increasing": self._throughout(claims.increasing) & (rise < -self.rounding),
                "decreasing": self._throughout(claims.decreasing) & (rise > self.rounding),
            }
        for claim, wrong in false.items():
            self._refuse(wrong, "curvature", f"calls it {claim}, which its values are not")

    def check_pieces(self) -> None:
        count = self.groups.total
        with self._calling("pieces"):
            plain = AffineMap(sparse.eye_array(count, format="csr"), np.zeros(count))
            pieces, runs = self.function.pieces(plain, self.groups)
            wrong = np.abs(runs.max(pieces(self.here)) - self.at_here) > self.rounding
        self._refuse(wrong, "pieces", "have a largest that is not its value")

    def check_support(self) -> None:
        """Without it, the certificate would reject every optimum that lies on a kink."""
        if type(self.function).support is Function.support:
            raise ModelError(f"The function {self.function.name} is kinked, so it needs `support`.")
        with self._calling("support"):
            slopes, distances = self.function.support(self.here, self.groups, -self.there)
            plane = self.at_here - distances + self.groups.sum(slopes * (self.there - self.here))
        self._refuse(plane > self.at_there + self.rounding, "support", "gives a plane above it")

    def _value(self, point: Vector) -> Vector:
        return self._shaped("value", self.function.value, point, self.groups.count)

    def _slopes(self) -> Vector:
        return self._shaped("slopes", self.function.slopes, self.here, self.groups.total)

    def _shaped(self, name: str, method: Callable[..., Any], point: Vector, count: int) -> Vector:
        with self._calling(name):
            found: Vector = method(point.copy(), self.groups)
            if np.shape(found) != (count,) or not isinstance(found, np.ndarray):
                raise ValueError(f"it gave shape {np.shape(found)}, not an array of ({count},)")
        return found

    def _throughout(self, claim: Mask | bool) -> Mask:
        unclaimed = 1.0 - np.broadcast_to(claim, self.groups.total)
        return np.asarray(self.groups.sum(unclaimed) == 0)

    def _refuse(self, wrong: Any, method: str, fault: str) -> None:
        for group in np.flatnonzero(wrong)[:1]:
            span = slice(*self.groups.starts[group : group + 2])
            here, there = (own[span][:4].round(4).tolist() for own in (self.here, self.there))
            raise ModelError(
                f"The function {self.function.name}: its `{method}` {fault}, between {here} and "
                f"{there}."
            )

    @contextmanager
    def _calling(self, method: str) -> Iterator[None]:
        try:
            yield
        except ModelError:
            raise
        except Exception as error:
            raise ModelError(
                f"The function {self.function.name} failed in `{method}`, on {self.groups.total:,} "
                f"arguments for {self.groups.count:,} results: {error}"
            ) from error
