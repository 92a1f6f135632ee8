"""All that a new backend, function, rewrite or formulation needs. Ours use nothing more.

Each name loads on first use, so a command's `--help` needs neither pandas nor Numba.
"""

from typing import TYPE_CHECKING

from optik.exports import on_first_use

if TYPE_CHECKING:
    from optik.arrays import Indices, Mask, Sparse, Vector
    from optik.certificates.batches.solution import BatchSolution
    from optik.certificates.certificate import TOLERANCE, Residual, all_pass
    from optik.certificates.judging import SETTLED, WITH_VALUES
    from optik.certificates.rulings import Ruling, certify_conditions, weakened, weakest
    from optik.cli.command import Command, Outcome
    from optik.crosscheck.asking import DEFAULT_BUDGET, gather_opinions
    from optik.crosscheck.opinion import OPTIMA, STANDARD_ERRORS, Opinion, is_ours
    from optik.formulating.batch import Batch
    from optik.formulating.bounds import proved_bound
    from optik.formulating.claims import (
        certify,
        certify_path,
        solve_again,
        solve_from,
        solvers_that_fit,
        solvers_to_compare,
    )
    from optik.formulating.derivatives import Derivatives, SolvedPoint
    from optik.formulating.evaluating import broken_rules, has_convex_terms
    from optik.formulating.formulation import Formulation, StoppedError
    from optik.functions.elementwise import Elementwise
    from optik.functions.power import Power
    from optik.interrupts import Interruptible, interrupted, request_stop
    from optik.kernels import inner, kernel, lean_kernel, signed
    from optik.language.functions import apply
    from optik.limiting import check_elements
    from optik.lowering.chain import Rewrite
    from optik.paths.segments import Family, Line, Rates, Segment, Tracer
    from optik.plotting import drawn, label_places
    from optik.problem.answer import Answer, Claim
    from optik.problem.convexity import column_ranges, convexity_of
    from optik.problem.derivatives import SmoothPoint, SmoothProblem
    from optik.problem.draft import Draft
    from optik.problem.features import Feature, Obstacle
    from optik.problem.function import Curvature, Epigraph, Function, Library, finite_or_zero
    from optik.problem.groups import Groups, row_groups
    from optik.problem.maps import AffineMap, picking, stacked_maps
    from optik.problem.problem import Cones, Problem, SemiContinuous, Term
    from optik.problem.scales import column_scales, implied_ranges, lower_median, row_maxima
    from optik.problem.symmetric import SymmetricMatrix, definite_solver, monomials
    from optik.progress import Stopwatch, progress_bar
    from optik.reports.content import Drawing
    from optik.reports.result import Result
    from optik.solving.auxiliary import steepest_ray
    from optik.solving.backend import Backend
    from optik.solving.registry import CHOOSERS, backend_named, register
    from optik.solving.settings import Settings, settings_for
    from optik.tables.disk import PathLike, read_bytes, read_text
    from optik.tables.reading import Dialect, Table, read_table
    from optik.wording import capitalised, counted, listed, plain, quoted, suggestion
    from optik.workers.spreading import spread
    from optik.workers.tasks import Lost

__all__ = [
    "CHOOSERS",
    "DEFAULT_BUDGET",
    "OPTIMA",
    "SETTLED",
    "STANDARD_ERRORS",
    "TOLERANCE",
    "WITH_VALUES",
    "AffineMap",
    "Answer",
    "Backend",
    "Batch",
    "BatchSolution",
    "Claim",
    "Command",
    "Cones",
    "Curvature",
    "Derivatives",
    "Dialect",
    "Draft",
    "Drawing",
    "Elementwise",
    "Epigraph",
    "Family",
    "Feature",
    "Formulation",
    "Function",
    "Groups",
    "Indices",
    "Interruptible",
    "Library",
    "Line",
    "Lost",
    "Mask",
    "Obstacle",
    "Opinion",
    "Outcome",
    "PathLike",
    "Power",
    "Problem",
    "Rates",
    "Residual",
    "Result",
    "Rewrite",
    "Ruling",
    "Segment",
    "SemiContinuous",
    "Settings",
    "SmoothPoint",
    "SmoothProblem",
    "SolvedPoint",
    "Sparse",
    "StoppedError",
    "Stopwatch",
    "SymmetricMatrix",
    "Table",
    "Term",
    "Tracer",
    "Vector",
    "all_pass",
    "apply",
    "backend_named",
    "broken_rules",
    "capitalised",
    "certify",
    "certify_conditions",
    "certify_path",
    "check_elements",
    "column_ranges",
    "column_scales",
    "convexity_of",
    "counted",
    "definite_solver",
    "drawn",
    "finite_or_zero",
    "gather_opinions",
    "has_convex_terms",
    "implied_ranges",
    "inner",
    "interrupted",
    "is_ours",
    "kernel",
    "label_places",
    "lean_kernel",
    "listed",
    "lower_median",
    "monomials",
    "on_first_use",
    "picking",
    "plain",
    "progress_bar",
    "proved_bound",
    "quoted",
    "read_bytes",
    "read_table",
    "read_text",
    "register",
    "request_stop",
    "row_groups",
    "row_maxima",
    "settings_for",
    "signed",
    "solve_again",
    "solve_from",
    "solvers_that_fit",
    "solvers_to_compare",
    "spread",
    "stacked_maps",
    "steepest_ray",
    "suggestion",
    "weakened",
    "weakest",
]

_HOMES = {
    "arrays": "Indices Mask Sparse Vector",
    "certificates.batches.solution": "BatchSolution",
    "certificates.certificate": "Residual TOLERANCE all_pass",
    "certificates.judging": "SETTLED WITH_VALUES",
    "certificates.rulings": "Ruling certify_conditions weakened weakest",
    "cli.command": "Command Outcome",
    "crosscheck.asking": "DEFAULT_BUDGET gather_opinions",
    "crosscheck.opinion": "OPTIMA Opinion STANDARD_ERRORS is_ours",
    "formulating.batch": "Batch",
    "formulating.bounds": "proved_bound",
    "formulating.claims": "certify certify_path solve_again solve_from solvers_that_fit "
    "solvers_to_compare",
    "formulating.derivatives": "Derivatives SolvedPoint",
    "formulating.evaluating": "broken_rules has_convex_terms",
    "formulating.formulation": "Formulation StoppedError",
    "functions.elementwise": "Elementwise",
    "functions.power": "Power",
    "interrupts": "Interruptible interrupted request_stop",
    "kernels": "inner kernel lean_kernel signed",
    "language.functions": "apply",
    "limiting": "check_elements",
    "lowering.chain": "Rewrite",
    "paths.segments": "Family Line Rates Segment Tracer",
    "plotting": "drawn label_places",
    "problem.answer": "Answer Claim",
    "problem.convexity": "column_ranges convexity_of",
    "problem.derivatives": "SmoothPoint SmoothProblem",
    "problem.draft": "Draft",
    "problem.features": "Feature Obstacle",
    "problem.function": "Curvature Epigraph Function Library finite_or_zero",
    "problem.groups": "Groups row_groups",
    "problem.maps": "AffineMap picking stacked_maps",
    "problem.problem": "Cones Problem SemiContinuous Term",
    "problem.scales": "column_scales implied_ranges lower_median row_maxima",
    "problem.symmetric": "SymmetricMatrix definite_solver monomials",
    "progress": "Stopwatch progress_bar",
    "reports.content": "Drawing",
    "reports.result": "Result",
    "solving.auxiliary": "steepest_ray",
    "solving.backend": "Backend",
    "solving.registry": "CHOOSERS backend_named register",
    "solving.settings": "Settings settings_for",
    "tables.disk": "PathLike read_bytes read_text",
    "tables.reading": "Dialect Table read_table",
    "wording": "capitalised counted listed plain quoted suggestion",
    "workers.spreading": "spread",
    "workers.tasks": "Lost",
}
__getattr__, __dir__ = on_first_use(globals(), _HOMES)
