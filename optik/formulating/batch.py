"""`Batch`: the road to a verdict for many instances of one linear model."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from optik.arrays import Indices, Mask, Sparse, Vector
from optik.certificates.batches import checks, coefficients
from optik.certificates.batches.instances import CANCELLING, Instances
from optik.certificates.batches.solution import CHECKS, BatchSolution, joined
from optik.certificates.certificate import TOLERANCE
from optik.model import Model
from optik.solution import Solution
from optik.solving.runner import Runner
from optik.solving.settings import Settings

# An interior-point method leaves a dual of about this share of the largest on every row.
TRACE = 1e-7


class Batch(Instances):
    """Many instances of one linear model with few variables, which differ in some parameters.

    Its numbers are read off the expressions as written, and never off what they compile to. A
    method may work from them, and hands what it finds to `certify`. Member k, which is the
    instance with the k-th values, maximises `costs[k] @ x + offsets[k]` within `lower` and `upper`,
    with `own_rows[k] @ x == own_sides[k]` and `rows @ x <= sides`.

    Args:
        model: The algebra. Later changes to it do not affect the batch.
        data: By the name of each parameter that differs, its values with a row for each instance.
            Only the objective and `own` may hold these parameters, and must be affine in them.
        paired: The constraint that has one inequality for each instance. Its rows come first, give
            each variable its scale, and are the ones that may be dropped as implied.
        own: The equations that differ from one instance to the next, if any.
        shared: Values for other parameters, in the order of their own elements, to use for all the
            instances in place of those that the model has.
        leave_out: Whether each instance goes without its paired row.
        cancelling: The share at which terms that may cancel count. Less than 0.1 is stricter than
            other certificates are, and more has no effect.

    Examples:
        >>> from optik.extend import Batch
        >>> m = ok.Model()
        >>> x = m.variable("x")
        >>> caps = m.require("caps", x <= np.array([5.0, 3.0]))
        >>> m.maximize(m.parameter("price", 1.0) * x)
        >>> batch = Batch(m, {"price": [1.0, 2.0]}, "caps")
        >>> points, duals = [[3.0], [5.0]], [[0.0, 1.0], [2.0, 0.0]]
        >>> list(batch.certify(np.arange(2), "by eye", points, duals).status)
        ['optimal', 'inaccurate']
    """

    def __init__(
        self,
        model: Model,
        data: Mapping[str, Any],
        paired: str,
        own: str | None = None,
        *,
        shared: Mapping[str, Any] | None = None,
        leave_out: bool = False,
        cancelling: float = CANCELLING,
    ) -> None:
        for name in filter(None, [*data, paired, own]):
            _ = model[name]  # An unknown name is an error that suggests the right one.
        statement = model._statement()
        parameters = statement.current_parameters()
        for name, values in (shared or {}).items():
            parameters[model[name]._node] = np.reshape(values, model[name].size).astype(float)
        super().__init__(statement, parameters, data, paired, own, leave_out, cancelling)
        self._paired, self._variables = paired, list(model.variables)
        self._sign = -statement.sign

    @staticmethod
    def obstacle(model: Model, varying: Collection[str], own: str | None = None) -> str | None:
        """Why a model makes no batch for these `varying` parameters, as a clause, or None."""
        return coefficients.obstacle(model._statement(), varying, [own] if own else [])

    @staticmethod
    def load(solver: str) -> None:
        """Load a backend before the clock starts, or raise the error that says why it cannot be."""
        Runner(solver).prepare()

    def pricer(self, numbers: Indices, *, bounds: bool = False) -> checks.Pricer:
        """Finds which of these rows points break, as the certificate does or else with `bounds`."""
        if bounds:
            return checks.Pricer(self, numbers, bounds=True)
        return checks.Pricer.of(self, numbers)

    def certify(
        self, members: Indices, method: str, points: Any, duals: Any, own_duals: Any = ()
    ) -> BatchSolution:
        """Judge claims of optimality, after putting each point and dual within its bounds.

        Args:
            members: The numbers of the instances. The arrays have a row for each.
            method: The name that the solution gives as its solver.
            points: The variables, end to end.
            duals: Those of the shared `rows`, best as a sparse matrix.
            own_duals: Those of the `own_rows`, if there are any.

        Returns:
            Each member is `optimal` or `inaccurate`.
        """
        own_duals = np.reshape(own_duals, self.own_sides[members].shape)
        duals = sparse.csr_array(duals if sparse.issparse(duals) else np.array(duals), copy=True)
        duals.data = np.maximum(duals.data, 0.0)
        with np.errstate(all="ignore"):
            points, missed = self._feasibility(members, points)
            errors = np.column_stack([missed, checks.gaps(self, members, points, own_duals, duals)])
        return self._judged(members, method, points, duals, errors, proved=True)

    def certify_rays(
        self, members: Indices, method: str, points: Vector, rays: Vector
    ) -> BatchSolution:
        """Judge claims that from feasible `points` the objective rises for ever along `rays`.

        Returns:
            Each of the `members` is `unbounded` or `inaccurate`, by the word of `method`.
        """
        errors = np.full((len(members), len(CHECKS)), np.nan)
        with np.errstate(all="ignore"):
            errors[:, 0] = self._feasibility(members, points)[1]
            proved = checks.are_rays(self, members, rays) & (errors[:, 0] <= TOLERANCE)
        status = np.where(proved, "unbounded", "inaccurate").astype(object)
        blank = self.unanswered(members)
        return replace(blank, status=status, proved=proved, errors=errors, solvers=(method,))

    def void(self, members: Indices) -> BatchSolution:
        """Those of the `members` with an own row that reads 0 == 1, as optimal at minus infinity.

        That is their supremum. A formulation for which it is no answer does not ask for it.
        """
        empty = ~self.own_rows[members].any(axis=2) & (self.own_sides[members] != 0)
        found = self._blank(members[empty.any(axis=1)], "optimal", proved=True)
        found.values[:] = -np.inf
        return found

    def unanswered(self, members: Indices, failure: str = "") -> BatchSolution:
        """The `members` as "unsolved", or as `failed` if there is a `failure` to tell of."""
        return replace(self._blank(members, "failed" if failure else "unsolved"), message=failure)

    def completed(self, members: Indices, parts: Sequence[BatchSolution]) -> BatchSolution:
        """The `parts` joined, with each of the `members` that is in none of them as "unsolved"."""
        answered = np.concatenate([members[:0], *(part.members for part in parts)])
        left = np.setdiff1d(members, answered)
        return joined([*parts, self.unanswered(left)] if len(left) or not parts else parts)

    def solve(self, given: Mapping[int, Indices], solver: str, settings: Settings) -> BatchSolution:
        """Solve some members side by side in one model, and certify each against all its rows.

        Args:
            given: For each member, the numbers of the only shared rows that the model gives it.
            solver: As for `Model.solve`.
            settings: The time limit.

        Returns:
            A member that needed more rows is `inaccurate`, and its point shows which.
        """
        members = np.array(list(given), dtype=np.intp)
        kept = [own[own != member] if self.leave_out else own for member, own in given.items()]
        owners = np.repeat(np.arange(len(members)), [len(own) for own in kept])
        numbers, scales = np.concatenate(kept), self.scales(members)
        rows = self.rows[numbers] / scales[owners]
        lengths = np.abs(rows).max(axis=1, initial=0.0)
        lengths[lengths == 0] = 1.0

        model = Model("instances")
        x = model.variable("x", *scales.shape, lower=self.lower * scales, upper=self.upper * scales)
        model.maximize((x * (self.costs[members] / scales)).sum())
        equations = zip(
            self.own_rows[members].swapaxes(0, 1), self.own_sides[members].T, strict=True
        )
        own = [
            model.require(f"own {number}", (x * (row / scales)).sum(axis=1) == sides)
            for number, (row, sides) in enumerate(equations)
        ]
        if len(numbers):
            sides = self.sides[numbers] / lengths
            model.require("rows", (x[owners] * (rows / lengths[:, None])).sum(axis=1) <= sides)
        solution = model.solve(solver, time_limit=settings.time_limit())

        if solution.certificate.verdict != "optimality":
            whole = bool(np.isin(self.needed_by(members[0]), numbers).all())
            return self._without_optimum(members, solution, whole, settings)
        prices = np.asarray(solution.dual("rows")) / lengths if len(numbers) else lengths
        duals = sparse.csr_array((prices, (owners, numbers)), shape=(len(members), len(self.rows)))
        own_duals = np.transpose([solution.dual(row) for row in own])
        points = np.asarray(solution[x]) / scales
        return self.certify(members, solution.solver, points, duals, own_duals)

    def adopt(
        self, member: int, solution: Solution, numbers: Indices, settings: Settings
    ) -> BatchSolution:
        """Judge one member by a model with rules of any kind, but with only some paired rows.

        An optimum of that model is one of the whole if it meets the other rows too.

        Args:
            member: The number of the instance.
            solution: Of the algebra with that member's parameters and the further rules, whose
                bounds take the place of the batch's.
            numbers: The paired rows that its model has, in order.
            settings: Those of the solve, which tell a failure from a time limit.

        Returns:
            The solution's status if that holds of the whole, and otherwise a weaker one.
        """
        members, every = np.array([member]), np.arange(len(self.rows))
        if self.leave_out and member in numbers:
            return self.unanswered(members, "its model has the row that it should go without")
        if solution.status != "optimal" or solution.objective is None:
            whole = len(np.unique(numbers)) == self.count - self.leave_out
            return self._without_optimum(members, solution, whole, settings)
        points = np.hstack([np.ravel(solution[name]) for name in self._variables])[None]
        gap = abs(self._values(members, points) - self._sign * solution.objective)
        missed = checks.row_errors(self, members, points, every)
        errors = np.column_stack([missed, gap / checks.value_sizes(self, members, points)])
        proved, duals = solution.certificate.verdict == "optimality", np.zeros((1, len(every)))
        if proved:
            prices = self._sign * np.ravel(solution.dual(self._paired))
            shares = prices * (np.abs(self.rows[numbers]) / self.scales(members)).max(axis=1)
            duals[0, numbers] = np.where(shares > TRACE * shares.max(initial=0.0), prices, 0.0)
        return self._judged(
            members, solution.solver, points, sparse.csr_array(duals), errors, proved=proved
        )

    def _feasibility(self, members: Indices, points: Any) -> tuple[Vector, Vector]:
        """The points within their bounds, where the `needed` rows imply all, and their errors."""
        points = np.clip(points, self.lower, self.upper)
        errors = checks.row_errors(self, members, points, self.needed)
        return points, np.where((points >= self.lower).all(axis=1), errors, np.inf)

    def _values(self, members: Indices, points: Vector) -> Vector:
        values: Vector = np.einsum("kj,kj->k", self.costs[members], points) + self.offsets[members]
        return values

    def _judged(
        self,
        members: Indices,
        solver: str,
        points: Vector,
        duals: Sparse,
        errors: Vector,
        *,
        proved: bool,
    ) -> BatchSolution:
        errors = np.where(np.isnan(errors), np.inf, errors)
        passed: Mask = np.asarray((errors <= TOLERANCE).all(axis=1))
        status = np.array(["inaccurate", "optimal"], dtype=object)[passed.astype(int)]
        values = self._values(members, points)
        return BatchSolution(
            members, status, passed & proved, values, points, errors, duals, (solver,)
        )

    def _blank(self, members: Indices, status: str, *, proved: bool = False) -> BatchSolution:
        count, (height, width) = len(members), self.rows.shape
        return BatchSolution(
            members,
            np.full(count, status, dtype=object),
            np.full(count, proved),
            np.full(count, np.nan),
            np.full((count, width), np.nan),
            np.full((count, len(CHECKS)), np.nan),
            sparse.csr_array((count, height)),
        )

    def _without_optimum(
        self, members: Indices, solution: Solution, whole: bool, settings: Settings
    ) -> BatchSolution:
        """What a solve with only some of the rows, unless `whole`, shows of the members.

        It shows nothing of any one among several. Fewer rows can make a model unbounded, but
        never infeasible.
        """
        status, message = "failed" if solution.has_values else solution.status, solution.message
        if solution.status == "locally_optimal":
            message = "a rule is not convex, so the optimum found is only a local one"
        settled = status == "infeasible" or (status == "unbounded" and whole)
        if len(members) > 1 or (not settled and (status == "unbounded" or settings.should_stop())):
            status = "unsolved"
        proved = status != "unsolved" and settled and solution.certificate.verdict != "unverified"
        found = self._blank(members, status, proved=proved)
        message = message if status in ("failed", "inaccurate") else ""
        return replace(found, solvers=(solution.solver,), message=message)
