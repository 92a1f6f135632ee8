"""`Opinion`: what one solver or method says in a cross-check."""

from __future__ import annotations

from dataclasses import dataclass

from optik.certificates.evaluation import Evaluation
from optik.solution import Solution
from optik.solving import registry

STANDARD_ERRORS = 4.0
"""The error that a sampled figure states. An honest one is further out once in 16,000 runs."""
OPTIMA = ("optimal", "locally_optimal")
"""The statuses of an optimum, global or local."""


@dataclass(frozen=True)
class Opinion:
    """What one solver or method says in a cross-check.

    Args:
        solver: Its name.
        ours: Whether it is one of optik's own, without which there is no agreement.
        status: That of its solution or result.
        verdict: Likewise.
        objective: Likewise.
        size: The scale on which objectives are compared.
        residual: The worst in its certificate.
        seconds: The time that it took.
        note: Its message.
        error: How far off a method that samples or discretises says that its objective may be.

    Examples:
        >>> from optik.extend import Opinion
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> Opinion.of(m.solve()).objective
        12.0
    """

    solver: str
    ours: bool
    status: str
    verdict: str = "unverified"
    objective: float | None = None
    size: float = 0.0
    residual: float | None = None
    seconds: float = 0.0
    note: str = ""
    error: float = 0.0

    @property
    def counts(self) -> bool:
        """Whether it states the optimum, exactly or within its error."""
        return self.status in OPTIMA or (self.error > 0 and self.objective is not None)

    @classmethod
    def of(cls, solution: Solution) -> Opinion:
        """The opinion that a solution expresses."""
        size = 0.0
        if solution.has_values:
            point = solution._findings().evaluation.point
            size = Evaluation(solution._instance, point, floored=True).objective_size
        return cls(
            solver=solution.solver,
            ours=not registry.is_backend(solution.solver) or is_ours(solution.solver),
            status=solution.status,
            verdict=solution.certificate.verdict,
            objective=solution.objective,
            size=size,
            residual=max(solution.certificate.residuals.values(), default=None),
            seconds=solution.seconds,
            note=solution.message,
        )


def is_ours(solver: str) -> bool:
    """Whether a solver is one of optik's own algorithms.

    Args:
        solver: A name, as for `Model.solve`.

    Returns:
        True for those, and for "reference".

    Examples:
        >>> from optik.extend import is_ours
        >>> is_ours("simplex"), is_ours("highs")
        (True, False)
    """
    return solver == "reference" or (solver != "auto" and registry.backend_named(solver).reference)
