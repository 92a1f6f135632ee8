"""A solver of your own, with a rewrite of its own: SciPy's linprog on equations alone."""

import numpy as np
from scipy.optimize import linprog

import optik as ok
from optik.extend import Answer, Backend, Claim, Draft, register

CLAIMS = {0: Claim.OPTIMAL, 1: Claim.LIMIT, 2: Claim.INFEASIBLE, 3: Claim.UNBOUNDED}


def with_equations_only(problem):
    """l <= Ax <= u becomes Ax - s = 0 with l <= s <= u. Each row keeps its place and its dual."""
    draft = Draft(problem)
    slacks = draft.add_columns(problem.row_count, problem.row_lower, problem.row_upper)
    wider, zeros = draft.finish(), np.zeros(problem.row_count)
    matrix = wider.matrix - draft.pick(slacks).matrix
    # Columns were only appended, so an answer needs nothing undone.
    return wider.changed(matrix=matrix, row_lower=zeros, row_upper=zeros), None


class Linprog(Backend):
    """It declares no features, so optik hands it an LP or says why it cannot."""

    description = "LP"
    rewrites = (with_equations_only,)

    def solve(self, problem, settings):
        limit = settings.time_limit()
        found = linprog(
            problem.cost,
            A_eq=problem.matrix,
            b_eq=problem.row_lower,
            bounds=np.column_stack([problem.lower, problem.upper]),
            options={} if limit is None else {"time_limit": limit},
        )
        claim = CLAIMS.get(found.status, Claim.FAILED)
        if claim is not Claim.OPTIMAL:
            return Answer(claim, message=found.message)
        return Answer(claim, found.x, problem.objective(found.x), found.eqlin.marginals)


# A package would name the class under [project.entry-points."optik.backends"] instead.
register("linprog", Linprog)

model = ok.Model("workshop")
make = model.variable("make", ["doors", "windows"], lower=0)
model.require("metal", make["doors"] <= 4)
model.require("wood", 2 * make["windows"] <= 12)
model.require("assembly", make @ np.array([3, 2]) <= 18)
model.maximize(make @ np.array([3, 5]))

if __name__ == "__main__":
    solution = model.solve("linprog")
    print(solution, solution[make], sep="\n")
    print(f"An hour more of assembly is worth {solution.dual('assembly'):g}.")
