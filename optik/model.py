"""`Model`: where variables, parameters, constraints and an objective come together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.arrays import Vector
from optik.compiling.compiler import Compiler
from optik.compiling.inspection import curvature
from optik.crosscheck.agreement import CrossCheck
from optik.crosscheck.asking import DEFAULT_BUDGET, crosscheck
from optik.errors import ModelError
from optik.language.constraints import Constraint
from optik.language.dimensions import as_dimension, require_distinct, size_of
from optik.language.expression import Expression, wrap
from optik.language.instance import Instance
from optik.language.nodes import Constant, Node, Owner, ParameterNode, VariableNode, in_order
from optik.language.operands import as_operand
from optik.language.printing import Section, as_html, as_text
from optik.language.statement import Statement
from optik.language.variables import Parameter, Variable
from optik.limiting import check_elements
from optik.solution import Solution
from optik.solving.driver import Driver
from optik.solving.settings import settings_for
from optik.wording import counted, suggestion

if TYPE_CHECKING:
    from optik.paths.path import Path
    from optik.tables.disk import PathLike


class Model:
    """An optimisation model on labelled data.

    Args:
        name: What printouts, messages and files call it.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> m.solve().objective
        12.0
    """

    def __init__(self, name: str = "model") -> None:
        self._owner = Owner(str(name), curvature)
        self._objective: Expression | None = None
        self._sign = 1.0
        self._column_count = 0
        self._compiler: tuple[int, Compiler] | None = None
        self._driver = Driver()

    @property
    def name(self) -> str:
        """The name given at creation."""
        return self._owner.name

    @property
    def objective(self) -> Expression | None:
        """What `minimize` or `maximize` was last given."""
        return self._objective

    @property
    def sense(self) -> str:
        """Whether the objective is one to "minimize" or to "maximize"."""
        return "minimize" if self._sign > 0 else "maximize"

    @property
    def variables(self) -> dict[str, Variable]:
        """The variables by name, in the order of their creation."""
        return self._parts(Variable)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return self._parts(Parameter)

    @property
    def constraints(self) -> dict[str, Constraint]:
        """The constraints by name."""
        return self._parts(Constraint)

    def variable(
        self,
        name: str,
        *indexes: Any,
        lower: Any = None,
        upper: Any = None,
        integer: Any = False,
        binary: bool = False,
        start: Any = None,
    ) -> Variable:
        """Add an array of decisions.

        Args:
            name: A name that the model does not have yet.
            *indexes: A pandas index, a list of labels or a size for each dimension; none for a
                scalar.
            lower: A number, data or an expression of parameters. Without it there is no bound.
            upper: Likewise.
            integer: Whether it takes whole numbers; boolean data for only some elements.
            binary: Whether it is zero or one.
            start: Where local solvers and searches begin.

        Returns:
            The variable.

        Examples:
            >>> ok.Model().variable("w", pd.Index(["A", "B"], name="asset"), lower=0)
            w >= 0  for each asset (2)
        """
        self._check_new(name)
        axes = require_distinct(
            tuple([as_dimension(own, f"'{name}'") for own in indexes]), f"'{name}'"
        )
        check_elements(size_of(axes), f"The variable '{name}'")
        node = VariableNode(self._owner, name, size_of(axes), self._column_count)
        variable = Variable(node, axes, True if binary else integer)
        if binary:
            lower, upper = _within_unit(lower, 0, np.maximum), _within_unit(upper, 1, np.minimum)
        for role, value in ("lower", lower), ("upper", upper), ("start", start):
            if value is not None:
                setattr(variable, role, value)
        self._column_count += node.size
        self._add(name, variable)
        return variable

    def parameter(self, name: str, value: Any) -> Parameter:
        """Add data whose `.value` may change between solves.

        Args:
            name: A name that the model does not have yet.
            value: A number, an array or a pandas object.

        Returns:
            The parameter, for use in expressions.

        Examples:
            >>> ok.Model().parameter("price", 2.5)
            price = 2.5
        """
        self._check_new(name)
        data = as_operand(value, name)
        if not isinstance(data._node, Constant):
            raise ModelError(f"The value of '{name}' must be data, not an expression.")
        axes = tuple(axis.require_unique(f"'{name}'") for axis in data._axes)
        parameter = Parameter(ParameterNode(self._owner, name, data._node.values), axes, name)
        self._add(name, parameter)
        return parameter

    def require(self, name: str, constraint: Constraint | None = None) -> Constraint:
        """Add an array of constraints.

        Args:
            name: A name that the model does not have yet, which conflicts and certificates use.
            constraint: A comparison of expressions, or what `between` or `zero_or_at_least` gives.

        Returns:
            The named constraint, which is what `Solution.dual` takes.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> m.require("cap", x <= 4)
            cap: x <= 4
        """
        self._check_new(name)
        if not isinstance(constraint, Constraint):
            kind = type(constraint).__name__
            raise ModelError(
                f"'{name}' is given a {kind} where a constraint is needed. Compare an expression "
                "with <=, >= or ==; a comparison with no variable in it is settled by Python."
            )
        self._check_own(constraint._body, f"'{name}'")
        self._check_own(constraint._minimum, f"'{name}'")
        named = constraint._named(name)
        self._add(name, named)
        return named

    def remove(self, constraint: Constraint | str) -> None:
        """Take a constraint out of the model.

        Args:
            constraint: What `require` returned, or its name.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.remove("cap")
            >>> m.constraints
            {}
        """
        found = self[constraint] if isinstance(constraint, str) else constraint
        name = found.name if isinstance(found, Constraint) else None
        if name is None or self._owner.parts.get(name) is not found:
            raise ModelError(
                f"'{found!r}' is not a constraint of '{self.name}'. To take a variable out of "
                "play, fix it with its bounds."
            )
        del self._owner.parts[name]
        self._owner.edits += 1

    def minimize(self, objective: Any) -> None:
        """Make a scalar expression the objective to minimise, in place of any earlier one.

        Args:
            objective: An expression of one element.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> m.minimize(x + 1)
            >>> m.solve().objective
            1.0
        """
        self._set_objective(objective, 1.0)

    def maximize(self, objective: Any) -> None:
        """Make a scalar expression the objective to maximise, in place of any earlier one.

        Args:
            objective: An expression of one element.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> m.maximize(1 - x)
            >>> m.solve().objective
            1.0
        """
        self._set_objective(objective, -1.0)

    def solve(
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        tolerance: float | None = None,
        gap: float | None = None,
        verbose: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Solution:
        """Solve, and check the answer against the model as written.

        Args:
            solver: A name from `optik solvers`. "auto" picks the best that fits, and tries the next
                if a check fails; "reference" does so among optik's own.
            time_limit: In seconds. The best answer so far is then given, with its true status.
            tolerance: The accuracy that the solver aims for. It does not loosen the certificate.
            gap: The relative gap at which an integer search stops. Nor does this.
            verbose: Whether the solver prints its log.
            options: They go to the named solver as they are.

        Returns:
            The solution, whatever its status.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> s = m.solve("highs", time_limit=10)
            >>> s.status, s.certificate.verdict, s[x]
            ('optimal', 'optimality', 4.0)
        """
        settings = settings_for(time_limit, tolerance, gap, verbose, options)
        return Solution(*self._driver.solve(self._instance(), solver, settings))

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> CrossCheck:
        """Solve with several solvers, always one of optik's own among them, and compare.

        Args:
            solvers: Their names; by default every solver that fits.
            time_limit: The seconds for each.

        Returns:
            Their answers, and whether they agree.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.crosscheck(["highs", "simplex"]).agree
            True
        """
        return crosscheck(self._instance(), solvers, time_limit)

    def trace(
        self,
        parameter: Parameter | str,
        low: float,
        high: float,
        *,
        solver: str = "auto",
        time_limit: float | None = None,
    ) -> Path:
        """The exact solution for every value of a scalar parameter in a range.

        Args:
            parameter: The parameter or its name. Costs, bounds and right-hand sides must be affine
                in it.
            low: The lower end, which may be infinite.
            high: The upper end, likewise.
            solver: One that can trace, or "auto".
            time_limit: In seconds. What is left unexplored is marked so.

        Returns:
            The path.

        Examples:
            >>> m = ok.Model()
            >>> x, t = m.variable("x", lower=0, upper=1), m.parameter("t", 0)
            >>> m.minimize((x - t) ** 2)
            >>> path = m.trace(t, 0, 2)
            >>> path.breakpoints
            array([1.])
        """
        from optik.paths.tracing import trace

        parameter = self[parameter] if isinstance(parameter, str) else parameter
        return trace(self._statement(), parameter, low, high, solver, time_limit)

    def write(self, path: PathLike, *, fixed: bool = False) -> None:
        """Write the model to a file.

        Args:
            path: It ends in .mps, .qps or .lp; with a further .gz the file is packed.
            fixed: Whether to keep MPS to its fixed columns, for readers that take no other.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.write("model.lp")
            >>> ok.read("model.lp").solve().objective
            12.0
        """
        from optik.files.writing import write

        write(self._instance(), path, fixed=fixed)

    def __getitem__(self, name: str) -> Any:
        """The variable, parameter or constraint of this name."""
        if name not in self._owner.parts:
            hint = suggestion(name, self._owner.parts)
            raise ModelError(f"The model '{self.name}' has nothing named {name!r}.{hint}")
        return self._owner.parts[name]

    def __contains__(self, name: object) -> bool:
        return name in self._owner.parts

    def __repr__(self) -> str:
        return as_text(self._title(), self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._sections())

    def __getstate__(self) -> dict[str, Any]:
        """Live solvers stay behind. Nodes go first, children first, so pickle need not recurse."""
        graph = {"nodes": in_order(self._statement().roots), "parts": self._owner.parts}
        return {**graph, **self.__dict__, "_compiler": None, "_driver": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({key: value for key, value in state.items() if key.startswith("_")})
        self._owner.parts, self._driver = state["parts"], Driver()

    def _statement(self) -> Statement:
        """The structure of the model as it is now."""
        owner = self._owner
        return Statement(owner, list(owner.parts.values()), self._objective, self._sign)

    def _instance(self, changed: Mapping[ParameterNode, Vector] | None = None) -> Instance:
        """The model as it is now, compiled, with other values for some parameters if given."""
        if not self._column_count:
            raise ModelError(f"The model '{self.name}' has no variables. Add one with .variable.")
        if self._compiler is None or self._compiler[0] != self._owner.edits:
            self._compiler = self._owner.edits, Compiler(self._statement())
        compiler = self._compiler[1]
        return compiler.compile({**compiler.statement.current_parameters(), **(changed or {})})

    def _parts(self, kind: type) -> dict[str, Any]:
        return {name: part for name, part in self._owner.parts.items() if isinstance(part, kind)}

    def _add(self, name: str, part: Any) -> None:
        self._owner.parts[name] = part
        self._owner.edits += 1

    def _check_new(self, name: Any) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(
                "The first argument is the name, as in m.require('budget', w.sum() == 1) or "
                f"m.variable('w', assets). It was {name!r}."
            )
        if name in self._owner.parts:
            kind = type(self._owner.parts[name]).__name__.lower()
            raise ModelError(
                f"The model '{self.name}' already has a {kind} named '{name}'. Choose another "
                "name, or remove the constraint first with .remove."
            )

    def _check_own(self, node: Node | None, subject: str) -> None:
        source = None if node is None else node.source
        if source is not None and source.owner is not self._owner:
            raise ModelError(
                f"{subject} of model '{self.name}' uses '{source.name}', which belongs to another "
                f"model, '{source.owner.name}'. Create it in this one."
            )

    def _set_objective(self, objective: Any, sign: float) -> None:
        if isinstance(objective, Constraint):
            raise ModelError(f"'{objective!r}' is a constraint, not an objective. Use .require.")
        expression = wrap(as_operand(objective, "objective" if np.ndim(objective) else None))
        if expression.size != 1:
            raise ModelError(
                f"The objective {expression._title} has shape {expression.shape}, and must be one "
                "number. Add it up with .sum()."
            )
        self._check_own(expression._node, "The objective")
        self._objective, self._sign = expression.sum() if expression.shape else expression, sign
        self._owner.edits += 1

    def _title(self) -> str:
        rows = sum(constraint._body.size for constraint in self.constraints.values())
        sizes = f"{counted(self._column_count, 'variable')}, {counted(rows, 'constraint')}"
        return f"Model '{self.name}': {sizes}"

    def _sections(self) -> list[Section]:
        objective = [] if self._objective is None else [self._objective._text]
        return [
            (self.sense, objective),
            ("subject to", list(self.constraints.values())),
            ("variables", list(self.variables.values())),
            ("parameters", list(self.parameters.values())),
        ]


def _within_unit(bound: Any, default: int, limit: Any) -> Any:
    """A binary's bound, which may narrow the range from zero to one but not widen it."""
    return default if bound is None else limit(bound, default)
