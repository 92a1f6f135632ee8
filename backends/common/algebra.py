"""What the backends that build a problem expression by expression have in common."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from optik.extend import Library, Sparse, Term


def sparse_rows(matrix: Sparse, items: Sequence[Any]) -> Iterator[tuple[list[Any], list[float]]]:
    """For each row, the items of its columns and its coefficients, as Python lists."""
    chosen, values = list(map(items.__getitem__, matrix.indices.tolist())), matrix.data.tolist()
    for start, end in pairwise(matrix.indptr.tolist()):
        yield chosen[start:end], values[start:end]


def term_results(term: Term, arguments: Sequence[Any], library: Library) -> list[Any]:
    """An expression for each column of a term."""
    formula, ends = term.function.formula, pairwise(term.groups.starts.tolist())
    return [formula(arguments[start:end], library) for start, end in ends]


def formula_refusal(terms: Iterable[Term]) -> str | None:
    """Why these terms cannot be written as expressions, if they cannot."""
    for term in terms:
        if not term.function.has_formula:
            return f"it takes expressions, and the function {term.function.name} has no formula"
    return None
