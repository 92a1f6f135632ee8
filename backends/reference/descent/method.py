"""The loop that every rule shares: record each iterate, and say how the run ended."""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import TOLERANCE, Answer, Claim, Settings

from ..history import History
from ..smooth.ending import ACCEPTABLE, STALLED, Progress
from ..smooth.landscape import Site
from .curvature import kind_of
from .rules import SingularHessianError, iterates
from .steps import Search, gradient, no_duals

PATIENCE = 200
MOST_RECORDED = 20
NEGLIGIBLE = 1e-12
# An objective such as -exp(x) overflows long before its variables are large.
ABYSS = -1e150
NO_MINIMUM = {
    "saddle": "a saddle point",
    "maximum": "a maximum of the function that it minimises",
}


class Run:
    """One run of one method."""

    def __init__(
        self, start: Site, settings: Settings, options: dict[str, Any], history: History
    ) -> None:
        self.start, self.latest, self.tolerance = start, start, settings.tolerance
        self.options, self.history = options, history
        self.search = Search(start, settings, options)

    def answer(self) -> Answer:
        """Run to the end, which the last row of the history names."""
        ending, answer = self._from(self.start)
        self.history.mark_last("ending", ending)
        return answer

    def _from(self, site: Site) -> tuple[str, Answer]:
        while True:
            progress = Progress(site, self.tolerance, PATIENCE, self.search.size)
            stopped, trouble = self._walk(site, progress)
            best, error = progress.best, progress.errors.stationarity
            if progress.has_run_away or self.latest.objective < ABYSS or not self.latest.in_domain:
                return "divergence", self._diverged()
            kind = kind_of(best, self.start) if error <= max(TOLERANCE, self.tolerance) else None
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
            site = kind.lower

    def _walk(self, site: Site, progress: Progress) -> tuple[str | None, str]:
        """Follow the rule. Return the limit that stopped it, if any, and why else it might have."""
        following, stop = iterates(self.options["method"], site, self.search), self.options["stop"]
        while True:
            gain = self.latest.objective - site.objective
            self._record(site)
            if not site.in_domain or site.objective < ABYSS:
                return None, STALLED
            progress.note(site, no_duals(site))
            if progress.has_run_away or (progress.is_over and not self._is_gaining(gain)):
                return None, STALLED
            if stop is not None and _steepness(site) <= stop:
                return "its gradient fell below the option 'stop'", STALLED
            if stopped := self.history.limit_reached():
                return stopped, STALLED
            try:
                site = next(following)
            except StopIteration:
                return self.history.limit_reached(), "its search found no lower point"
            except SingularHessianError:
                return None, "the Hessian is singular"

    def _is_gaining(self, gain: float) -> bool:
        """Where huge terms cancel, a gradient that is tiny beside them may still lead far down."""
        start, latest = self.start, self.latest
        steep = _steepness(latest) > NEGLIGIBLE * _steepness(start)
        return steep and gain > NEGLIGIBLE * abs(start.objective - latest.objective)

    def _record(self, site: Site) -> None:
        step, self.latest = float(np.linalg.norm(site.x - self.latest.x)), site
        point = site.x if len(site.x) <= MOST_RECORDED else ()
        self.history.add(
            objective=site.objective,
            gradient=_steepness(site),
            step=step,
            **{f"x{place}": float(value) for place, value in enumerate(point)},
        )

    def _diverged(self) -> Answer:
        start, latest = self.start, self.latest
        if not (latest.in_domain and latest.objective < start.objective):
            where = "grew without limit" if latest.in_domain else "left the objective's domain"
            message = f"it diverged: its steps {where}; try another start=, or a line search"
            return Answer(Claim.FAILED, message=message)
        ray = np.zeros(len(start.values))
        ray[start.landscape.decisions] = latest.x - start.x
        # Only the certificate's check of the ray shows that the fall does not level off.
        return Answer(Claim.INFEASIBLE_OR_UNBOUNDED, start.values, ray=ray / np.abs(ray).max())

    @staticmethod
    def _failed(what: str, site: Site, detail: str) -> Answer:
        """No values go with it, as they would be taken for a solution."""
        message = f"{what}, where the gradient's length is {_steepness(site):.3g}; {detail}"
        return Answer(Claim.FAILED, message=message)


def _steepness(site: Site) -> float:
    return float(np.linalg.norm(gradient(site)))
