"""What the backends that build a problem expression by expression have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from optik.extend import Power, Sparse, Term, monomials
from optik.functions.quadratic import QuadraticForm


def sparse_rows(matrix: Sparse, items: Sequence[Any]) -> Iterator[tuple[list[Any], list[float]]]:
    """For each row, the items of its columns and its coefficients, as Python lists."""
    chosen, values = list(map(items.__getitem__, matrix.indices.tolist())), matrix.data.tolist()
    for start, end in pairwise(matrix.indptr.tolist()):
        yield chosen[start:end], values[start:end]


def term_results(
    term: Term, arguments: Sequence[Any], library: Any, total: Callable[[Any], Any]
) -> list[Any]:
    """An expression for each column of a term. `library` has exp, log and sqrt; `total` adds."""
    function, name = term.function, term.function.name
    if isinstance(function, Power):
        exponent = function.exponent if function.needs_nonnegative else int(function.exponent)
        return [argument**exponent for argument in arguments]
    if isinstance(function, QuadraticForm):
        parts = monomials(function.matrix.compressed, 1.0)
        return [total(value * arguments[i] * arguments[j] for i, j, value in parts)]
    if name in ("exp", "log"):
        return list(map(getattr(library, name), arguments))
    if name == "abs":
        return list(map(abs, arguments))
    if name == "product":
        return [u * v for u, v in zip(arguments[0::2], arguments[1::2], strict=True)]
    groups = [arguments[start:end] for start, end in pairwise(term.groups.starts.tolist())]
    if name == "norm":
        return [library.sqrt(total(member**2 for member in group)) for group in groups]
    raise NotImplementedError(f"there is no formula for {name}")
