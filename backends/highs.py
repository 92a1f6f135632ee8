"""HiGHS: LP, MILP and convex QP."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.backend import Answer, Backend, Claim, Feature, Problem, Settings


class Highs(Backend):
    """HiGHS through highspy."""

    features = Feature.INTEGER | Feature.QUADRATIC
    description = "LP, MILP, convex QP"
    modules = ("highspy",)

    def rank(self, problem: Problem) -> float | None:
        return 10

    def refusal(self, problem: Problem) -> str | None:
        if problem.hessian is not None and problem.has_integers:
            return "it takes integers or a quadratic objective, but not both"
        return None

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        import highspy

        highs, matrix = highspy.Highs(), problem.matrix
        highs.setOptionValue("output_flag", settings.verbose)
        highs.setOptionValue("mip_rel_gap", settings.gap)
        highs.setOptionValue("time_limit", settings.remaining())
        highs.passModel(
            problem.column_count,
            problem.row_count,
            matrix.nnz,
            2,
            1,
            problem.offset,
            problem.cost,
            problem.lower,
            problem.upper,
            problem.row_lower,
            problem.row_upper,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            problem.integer.astype(np.int32),
        )
        if problem.hessian is not None:
            half = sparse.triu(problem.hessian, format="csr")
            highs.passHessian(
                problem.column_count, half.nnz, 1, half.indptr, half.indices, half.data
            )
        highs.run()
        status = highs.getModelStatus().name
        if status != "kOptimal":
            claims = {
                "kInfeasible": Claim.INFEASIBLE,
                "kUnbounded": Claim.UNBOUNDED,
                "kUnboundedOrInfeasible": Claim.INFEASIBLE_OR_UNBOUNDED,
            }
            return Answer(claims.get(status, Claim.FAILED), message=status)
        found = highs.getSolution()
        return Answer(
            Claim.OPTIMAL,
            np.array(found.col_value),
            highs.getObjectiveValue(),
            np.array(found.row_dual),
        )
