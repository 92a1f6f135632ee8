"""`write`: a model into a file."""

from __future__ import annotations

import gzip
import itertools
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.compiling.gathering import expansion_of, quadratic_columns
from optik.errors import DataError, UnsupportedError
from optik.files.contents import Contents, ending_of
from optik.files.lp_writer import lp_lines
from optik.files.mps_writer import mps_lines
from optik.files.naming import element_names
from optik.files.parsing import INFINITE
from optik.language.instance import Instance
from optik.language.statement import Layout
from optik.lowering.chain import lower
from optik.problem.features import Feature, Obstacle
from optik.problem.maps import tidied
from optik.problem.problem import Problem
from optik.tables.disk import PathLike, written_whole

# With SMOOTH, quadratic rows stay as they are, and so does whatever no file can hold.
FEATURES = Feature.INTEGER | Feature.QUADRATIC | Feature.SMOOTH | Feature.NONCONVEX


def write(instance: Instance, path: PathLike, *, fixed: bool = False) -> None:
    """Write the model as it is now, in the format that the ending names: .mps, .qps or .lp.

    A further .gz packs the file. `fixed` keeps MPS strictly to its fixed columns.
    """
    ending = ending_of(path)
    if ending not in (".mps", ".qps", ".lp"):
        raise DataError(f"'{path}' must end in .mps, .qps or .lp, with or without a further .gz.")
    if fixed and ending == ".lp":
        raise DataError(f"Only MPS has fixed columns, and '{path}' is in LP format.")
    try:
        contents = _contents(instance.statement.owner.name, instance)
    except Obstacle as obstacle:
        reason = instance.described(obstacle)
        raise UnsupportedError(f"'{path}' cannot hold this model: {reason}.") from None
    _save(lp_lines(contents) if ending == ".lp" else mps_lines(contents, fixed), path)


def _save(lines: Iterator[str], path: PathLike) -> None:
    packed = Path(path).suffix.lower() == ".gz"
    # With no name and no time in its header, the same model always packs to the same bytes.
    with (
        written_whole(path) as file,
        gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else nullcontext(file) as stream,
    ):
        while batch := list(itertools.islice(lines, 10_000)):
            stream.write(("\n".join(batch) + "\n").encode("ascii"))


def _contents(name: str, instance: Instance) -> Contents:
    statement, sign = instance.statement, instance.statement.sign
    problem = lower(instance.problem, FEATURES, rescale=False, scale_cost=False).problem
    _require_quadratic(problem)
    kept = np.flatnonzero(~problem.defined)
    matrix, constants, forms = _multiplied_out(problem)
    columns = _padded_names(statement.columns, len(kept), "auxiliary")
    rows = _padded_names(statement.rows, problem.row_count, "auxiliary_row")
    low, high = _limits(problem.lower[kept], problem.upper[kept], columns)
    sides = _limits(problem.row_lower - constants, problem.row_upper - constants, rows)
    # A row with no side says nothing, and readers disagree on how to write one.
    binding = np.isfinite(sides[0]) | np.isfinite(sides[1])
    numbers, hessian = np.cumsum(binding) - 1, problem.hessian
    return Contents(
        name=name,
        maximize=sign < 0,
        columns=columns,
        rows=list(itertools.compress(rows, binding)),
        cost=sign * problem.cost[kept],
        offset=sign * problem.offset,
        matrix=tidied(matrix[binding][:, kept]),
        row_lower=sides[0][binding],
        row_upper=sides[1][binding],
        lower=low,
        upper=high,
        integer=problem.integer[kept],
        semicontinuous=np.zeros(len(kept), dtype=bool),
        hessian=None if hessian is None else tidied(sign * hessian[kept][:, kept]).tocoo(),
        quadratic_rows={
            int(numbers[row]): _within(form, problem) for row, form in forms.items() if binding[row]
        },
    )


def _require_quadratic(problem: Problem) -> None:
    quadratic = quadratic_columns(problem)
    for term in reversed(problem.terms):
        beyond = ~quadratic[term.columns]
        if beyond.any():
            raise Obstacle(
                "model files take linear and quadratic expressions, abs, max, min and cardinality, "
                "and {term} is none of these",
                slot=term.slots[term.groups.starts[beyond.argmax()]],
            )


def _multiplied_out(problem: Problem) -> tuple[Sparse, Vector, dict[int, Sparse]]:
    """The linear part and the constant of every row, and the Q of each that has an x'Qx."""
    matrix, constants, forms = problem.matrix, np.zeros(problem.row_count), {}
    curved = np.flatnonzero(abs(matrix) @ problem.defined.astype(float))
    gains = []
    for row in curved.tolist():
        hessian, linear, constants[row] = expansion_of(problem, matrix[[row]].toarray()[0])
        forms[row] = tidied(0.5 * hessian).tocoo()
        gains.append(sparse.csr_array(linear[None]))
    if gains:
        places = np.ones(len(curved)), (curved, np.arange(len(curved)))
        matrix = matrix + sparse.csr_array(places, (len(constants), len(curved))) @ sparse.vstack(
            gains
        )
    return matrix, constants, {row: form for row, form in forms.items() if form.nnz}


def _within(form: Sparse, problem: Problem) -> Sparse:
    """A quadratic form, numbered without the columns that terms define."""
    numbers = np.cumsum(~problem.defined) - 1
    return sparse.coo_array(
        (form.data, (numbers[form.row], numbers[form.col])), (numbers[-1] + 1,) * 2
    )


def _padded_names(layout: Layout, count: int, stem: str) -> list[str]:
    """The user's names, and then names for what the rewrites added."""
    return element_names(layout) + [f"{stem}{n + 1}" for n in range(count - layout.count)]


def _limits(low: Vector, high: Vector, names: list[str]) -> tuple[Vector, Vector]:
    """Limits as every reader will take them."""
    beyond = (low >= INFINITE) | (high <= -INFINITE)
    if beyond.any():
        raise Obstacle(
            f"{names[int(beyond.argmax())]} must reach a size of {INFINITE:g} or more, which "
            "solvers read as infinite, so use larger units"
        )
    return np.where(low > -INFINITE, low, -np.inf), np.where(high < INFINITE, high, np.inf)
