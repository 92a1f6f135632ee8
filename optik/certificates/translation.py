"""Checking the compiler, for the claims that a point and its duals cannot bear out by themselves.

A search's bound, an unproved "infeasible" and convexity are all said of the compiled problem. They
hold for the model only if that is a true translation. Two different affine functions almost never
agree at a random point, so one evaluation of each compares every coefficient (Freivalds 1977).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from optik.arrays import Vector
from optik.certificates.certificate import Residual
from optik.language.instance import Instance
from optik.language.nodes import Node
from optik.language.tape import Tape

# Both sides add the same terms in another order, which leaves far less than this share of them.
ROUNDING = 1e-10
CHECK = "translation"


def mistranslation(instance: Instance) -> Residual | None:
    """The first place where the compiled problem differs from the model as written, if any."""
    with np.errstate(all="ignore"):
        for namer, written, compiled, sizes in _Probe(instance).comparisons():
            if len(written) != len(compiled):
                return Residual(CHECK, np.inf, lambda _: "the size of the problem")
            close = np.abs(written - compiled) <= ROUNDING * np.where(np.isinf(written), 0.0, sizes)
            same = close | (written == compiled) | np.isnan(written)
            if not same.all():
                return Residual(CHECK, np.inf, namer, int(same.argmin()))
    return None


@cache
def _usual_numbers() -> Vector:
    """Seeding a generator takes longer than checking a small model."""
    return np.random.default_rng(0).uniform(0.5, 1.0, 4096)


def _random_point(count: int) -> Vector:
    usual = _usual_numbers()
    if count <= len(usual):
        return usual[:count].copy()
    return np.random.default_rng(0).uniform(0.5, 1.0, count)


class _Probe:
    """The result of each function is a free number too, so no domain gets in the way."""

    def __init__(self, instance: Instance) -> None:
        self.instance, problem = instance, instance.problem
        self.point = point = _random_point(problem.column_count)
        written = instance.statement.columns.count + sum(node.size for node in instance.results)
        results: dict[Node, Vector] = {node: point[own] for node, own in instance.results.items()}
        arguments = [node.children[0] for node in results]
        if problem.column_count > written:
            # Quadratics were gathered into one form, which equals them only at their true values,
            # and only to the rounding in their terms. So both sides compute them.
            for term in problem.terms:
                if term.function.quadratic:
                    point[term.columns] = term.function.value(term.argument(point), term.groups)
            for node in instance.statement.tape.nonlinear:
                if node.function.quadratic:
                    results.pop(node, None)
        tape = Tape([*instance.statement.roots, *arguments], results)
        self.values, self.sizes = tape.forward(point, instance.parameters)

    def comparisons(self) -> Iterator[tuple[Callable[[int], str] | None, Vector, Vector, Vector]]:
        """What names each element, its written and its compiled value, and its terms' size."""
        instance, values, sizes, point = self.instance, self.values, self.sizes, self.point
        statement, problem = instance.statement, instance.problem
        root, body, columns = statement.objective, statement.body, statement.columns
        yield None, statement.sign * values[root], np.array([problem.objective(point)]), sizes[root]
        activity = problem.matrix @ point
        for written, compiled in (
            (statement.row_lower, problem.row_lower),
            (statement.row_upper, problem.row_upper),
        ):
            reach = sizes[body] + np.abs(written)
            yield statement.rows.name, values[body] - written, activity - compiled, reach
        for node, compiled in zip((statement.lower, statement.upper), instance.bounds, strict=True):
            yield columns.name, values[node], compiled, sizes[node]
        integer = problem.integer[: columns.count]
        yield columns.name, statement.integer * 1.0, integer * 1.0, np.zeros(1)
        if instance.slots:
            yield self._arguments()
        if statement.rules.count:
            yield from self._rules()

    def _arguments(self) -> tuple[Callable[[int], str], Vector, Vector, Vector]:
        instance = self.instance
        written, sizes, compiled = np.full((3, instance.slot_count), np.nan)
        for node, span in instance.slots.items():
            written[span], sizes[span] = self.values[node.children[0]], self.sizes[node.children[0]]
        for term in instance.problem.terms:
            known = term.slots >= 0
            compiled[term.slots[known]] = term.argument(self.point)[known]
        return instance.text_of_slot, written, compiled, sizes

    def _rules(self) -> Iterator[tuple[Callable[[int], str], Vector, Vector, Vector]]:
        """A rule whose least value is zero may have been left to the bounds."""
        statement, rules = self.instance.statement, self.instance.problem.semicontinuous
        places = np.flatnonzero(self.values[statement.rule_minimum] > 0)
        compiled = [np.empty(0), np.empty(0)]
        if rules:
            compiled = [
                own[rules.minimum > 0] for own in (rules.argument(self.point), rules.minimum)
            ]
        for node, own in zip((statement.rule_body, statement.rule_minimum), compiled, strict=True):
            written, sizes = self.values[node][places], self.sizes[node][places]
            yield lambda place: statement.rules.name(int(places[place])), written, own, sizes
