"""The main loop: an LP step, a second-order step on its face, and whichever has the lower merit."""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import Answer, Claim, Settings, Vector

from ..history import History
from ..smooth.program import Iterate
from ..smooth.starting import given_start
from ..smooth.termination import FEASIBLE, Termination
from .face import Face
from .linear import LinearModel, LinearStep

PATIENCE = 25
SMALLEST_RADIUS = 1e-11
# A variable that appears only linearly needs a trust region only to keep the LP bounded.
LINEAR_REACH = 1e4
# A range of this many times a variable's size is a stand-in for none.
WIDEST_RANGE = 1e4


class TrustRegion:
    """`radius` bounds the LP step and `newton_radius` the second-order one, in `scales`."""

    def __init__(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> None:
        self.iterate, self.settings, self.history = start, settings, history
        self.program = program = start.program
        self.radius = self.newton_radius = float(options["radius"])
        self.second_order = options["steps"] == "second-order"
        self.ranges = np.where(program.ranges > 1e-6, program.ranges, np.inf)
        # A user who gives a start wants the optimum near it, however wide the bounds are.
        self.widest = np.where(given_start(program), 1.0, WIDEST_RANGE)
        self.scales = self._scales()
        self.model = LinearModel(start, self.scales, settings)
        self.termination = Termination(start, settings.tolerance, PATIENCE)
        self.duals: Vector | None = None

    def _scales(self) -> Vector:
        sizes = np.maximum(np.abs(self.iterate.x), 1.0)
        return np.where(self.ranges <= self.widest * sizes, self.ranges, sizes)

    def _reach(self, radius: float) -> Vector:
        return self.scales * np.where(self.program.curved, radius, LINEAR_REACH)

    def _length(self, change: Vector) -> float:
        return float(np.abs(change / self.scales)[self.program.curved].max(initial=0.0))

    def run(self) -> Answer:
        """Iterate until the first-order conditions hold, or nothing more can be gained."""
        kind, stopped = "start", None
        while True:
            self.scales = self._scales()
            step = self.model.step(self.iterate, self._reach(self.radius))
            self._record(step, kind)
            if self.termination.is_over:
                break
            stopped = self.history.limit_reached()
            if stopped or step is None or self.radius < SMALLEST_RADIUS:
                break
            kind = self._advance(step)
        stuck = not stopped and step is not None and step.missed > 0
        if (
            stuck
            and self.termination.errors.violation > 100 * FEASIBLE
            and not self.termination.has_run_away
        ):
            return Answer(Claim.INFEASIBLE)
        return self.termination.answer(stopped)

    def _record(self, step: LinearStep | None, kind: str) -> None:
        iterate = self.iterate
        known = [own for own in (self.duals, step and step.duals) if own is not None]
        duals = min(
            known or [self.termination.duals], key=lambda own: iterate.errors(own).stationarity
        )
        errors = self.termination.note(iterate, duals)._asdict()
        self.history.add(
            objective=iterate.objective,
            **errors,
            radius=self.radius,
            penalty=self.model.penalty,
            step=kind,
        )

    def _advance(self, step: LinearStep) -> str:
        """Take the better step if it lowers the merit, resize the regions, and name the step."""
        model, kind = self.model, "rejected"
        present, noise = model.merit(self.iterate), model.noise(self.iterate)
        linear = self.iterate.moved(step.change)
        gain = present - model.merit(linear)
        best, length = (linear if gain > noise else None), self._length(step.change)
        if gain > 0.75 * step.promise and gain > noise:
            self.radius = max(self.radius, 2 * length)
        elif not gain > 0.25 * step.promise + noise:
            self.radius = min(self.radius, length or self.radius) / (2 if gain > 0 else 4)
        curved = self._on_face(step, present - max(gain, 0.0) + noise)
        if curved is not None:
            best, kind = curved, "second-order"
            # The LP tells the right face only if it looks no further than the optimum is away.
            self.radius = min(
                self.radius, max(2 * self._length(best.x - self.iterate.x), self.radius / 8)
            )
        elif best is not None:
            kind = "linear"
        self.iterate = best or self.iterate
        model.relax(step)
        return kind

    def _on_face(self, step: LinearStep, merit: float) -> Iterate | None:
        """The end of a second-order step, if its merit is below the one given."""
        iterate, model = self.iterate, self.model
        if not self.second_order or step.missed > 1e-9 * model.missed(iterate) + 1e-14:
            return None
        face = Face(iterate, step, self.scales, self.settings)
        self.newton_radius = max(self.newton_radius, self._length(step.change))
        reach = self._reach(self.newton_radius)
        found = face.step(reach) if face.is_curved else None
        if found is None:
            return None
        change, duals = found
        trial, length = self.iterate.moved(change), self._length(change)
        if model.merit(trial) > merit and trial.in_domain and len(model.elastic):
            # Curved rows can make even a perfect step look bad, until it is corrected for them.
            bend = (
                trial.rows - iterate.rows - iterate.tangents @ change
            ) * iterate.program.nonlinear_rows
            corrected = face.step(reach, bend)
            trial = trial if corrected is None else self.iterate.moved(corrected[0])
        if model.merit(trial) <= merit:
            self.newton_radius, self.duals = max(self.newton_radius, 2 * length), duals
            return trial
        self.newton_radius = length / 4
        return None
