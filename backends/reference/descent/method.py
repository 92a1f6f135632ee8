"""The loop that every rule shares: record each iterate, and say how the run ended."""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import TOLERANCE, Answer, Claim, Settings

from ..history import History
from ..smooth.program import Iterate
from ..smooth.termination import ACCEPTABLE, STALLED, Termination
from .curvature import classify
from .rules import SingularHessianError, iterates
from .steps import LineSearch, gradient, no_duals

PATIENCE = 200
MOST_RECORDED = 20
NEGLIGIBLE = 1e-12
# An objective such as -exp(x) overflows long before its variables are large.
DIVERGED = -1e150
NO_MINIMUM = {
    "saddle": "a saddle point",
    "maximum": "a maximum of the function that it minimises",
}


class Run:
    """One run of one method."""

    def __init__(
        self, start: Iterate, settings: Settings, options: dict[str, Any], history: History
    ) -> None:
        self.start, self.latest, self.tolerance = start, start, settings.tolerance
        self.options, self.history = options, history
        self.search = LineSearch(start, settings, options)

    def answer(self) -> Answer:
        """Run to the end, which the last row of the history names."""
        ending, answer = self._from(self.start)
        self.history.mark_last("ending", ending)
        return answer

    def _from(self, iterate: Iterate) -> tuple[str, Answer]:
        while True:
            termination = Termination(iterate, self.tolerance, PATIENCE, self.search.size)
            stopped, trouble = self._walk(iterate, termination)
            best, error = termination.best, termination.errors.stationarity
            if (
                termination.has_run_away
                or self.latest.objective < DIVERGED
                or not self.latest.in_domain
            ):
                return "divergence", self._diverged()
            kind = classify(best, self.start) if error <= max(TOLERANCE, self.tolerance) else None
            # While some slope is left, a shallow minimum cannot be told from an inflection.
            if kind is None or (kind.name != "minimum" and error > ACCEPTABLE):
                if stopped:
                    return "limit", Answer(Claim.LIMIT, best.values, message=stopped)
                return "stall", self._failed("it stalled short of a minimum", best, trouble)
            if kind.name == "minimum":
                # A point that only just passes is left for the certificate to decide.
                claim = Claim.STATIONARY if error <= ACCEPTABLE else Claim.LIMIT
                message = "" if error <= ACCEPTABLE else stopped or trouble
                return kind.name, Answer(
                    claim, best.values, best.objective, no_duals(best), message=message
                )
            if kind.lower is None:
                advice = "the objective levels off without turning, so add bounds"
                return "divergence", self._failed("it found no minimum", best, advice)
            if self.options["method"] != "modified-newton" or self.history.limit_reached():
                advice = "try another start=, or the method 'modified-newton', which moves on"
                return kind.name, self._failed(f"it reached {NO_MINIMUM[kind.name]}", best, advice)
            iterate = kind.lower

    def _walk(self, iterate: Iterate, termination: Termination) -> tuple[str | None, str]:
        """Follow the rule. Return the limit that stopped it, if any, and why else it might have."""
        following, stop = (
            iterates(self.options["method"], iterate, self.search),
            self.options["stop"],
        )
        while True:
            gain = self.latest.objective - iterate.objective
            self._record(iterate)
            if not iterate.in_domain or iterate.objective < DIVERGED:
                return None, STALLED
            termination.note(iterate, no_duals(iterate))
            if termination.has_run_away or (termination.is_over and not self._is_gaining(gain)):
                return None, STALLED
            if stop is not None and _gradient_norm(iterate) <= stop:
                return "its gradient fell below the option 'stop'", STALLED
            if stopped := self.history.limit_reached():
                return stopped, STALLED
            try:
                iterate = next(following)
            except StopIteration:
                return self.history.limit_reached(), "its search found no lower point"
            except SingularHessianError:
                return None, "the Hessian is singular"

    def _is_gaining(self, gain: float) -> bool:
        """Where huge terms cancel, a gradient that is tiny beside them may still lead far down."""
        start, latest = self.start, self.latest
        steep = _gradient_norm(latest) > NEGLIGIBLE * _gradient_norm(start)
        return steep and gain > NEGLIGIBLE * abs(start.objective - latest.objective)

    def _record(self, iterate: Iterate) -> None:
        step, self.latest = float(np.linalg.norm(iterate.x - self.latest.x)), iterate
        point = iterate.x if len(iterate.x) <= MOST_RECORDED else ()
        self.history.add(
            objective=iterate.objective,
            gradient=_gradient_norm(iterate),
            step=step,
            **{f"x{place}": float(value) for place, value in enumerate(point)},
        )

    def _diverged(self) -> Answer:
        start, latest = self.start, self.latest
        if not (latest.in_domain and latest.objective < start.objective):
            where = "grew without limit" if latest.in_domain else "left the objective's domain"
            message = f"it diverged: its steps {where}; try another start=, or a line search"
            return Answer(Claim.FAILED, message=message)
        # Only the certificate's check of the ray shows that the fall does not level off.
        return Answer(Claim.INFEASIBLE_OR_UNBOUNDED, start.values, ray=latest.ray_from(start))

    @staticmethod
    def _failed(what: str, iterate: Iterate, detail: str) -> Answer:
        """No values go with it, as they would be taken for a solution."""
        message = f"{what}, where the gradient's length is {_gradient_norm(iterate):.3g}; {detail}"
        return Answer(Claim.FAILED, message=message)


def _gradient_norm(iterate: Iterate) -> float:
    return float(np.linalg.norm(gradient(iterate)))
