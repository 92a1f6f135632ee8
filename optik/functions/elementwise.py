"""`Elementwise`: the base of the smooth functions of one number."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik.arrays import Sparse, Vector
from optik.problem.function import Function
from optik.problem.groups import Groups


class Elementwise(Function):
    """A smooth function of one number. It gives `second` in place of `hessian`.

    Examples:
        >>> from optik.extend import Curvature, Elementwise, apply
        >>> class Cosh(Elementwise):
        ...     name = "cosh"
        ...     def value(self, argument, groups):
        ...         return np.cosh(argument)
        ...     def slopes(self, argument, groups):
        ...         return np.sinh(argument)
        ...     def second(self, argument):
        ...         return np.cosh(argument)
        ...     def curvature(self, low, high):
        ...         return Curvature(convex=True)
        >>> m = ok.Model()
        >>> m.minimize(apply(Cosh(), m.variable("x") - 1))
        >>> round(m.solve().objective, 6)
        1.0
    """

    arity = 1

    def second(self, argument: Vector) -> Vector:
        """The second derivative."""
        raise NotImplementedError(f"The function {self.name} has no second derivative.")

    def touching_point(self, slopes: Vector, near: Vector) -> tuple[Vector, Vector]:
        """Slopes of tangents, as close as can be to `slopes`, and where those tangents touch.

        Any tangent is valid, so without a closed form one Newton step from `near` will do.
        """
        each = Groups(len(near), 1)
        point = near + (slopes - self.slopes(near, each)) / self.second(near)
        # The curvature is known only round the point, so the step must stay on that side of zero.
        point = np.where(np.isfinite(point) & (point * near > 0), point, near)
        return self.slopes(point, each), point

    def argument_scale(self, results: Vector) -> Vector:
        return np.where(np.isinf(results), np.inf, 1.0)

    def hessian(self, argument: Vector, groups: Groups, weights: Vector) -> Sparse:
        second = np.where(weights == 0, 0.0, weights * self.second(argument))
        return sparse.diags_array(second, format="csr")

    def support(self, argument: Vector, groups: Groups, slopes: Vector) -> tuple[Vector, Vector]:
        slopes, point = self.touching_point(slopes, argument)
        tangent = self.value(point, groups) + slopes * (argument - point)
        return slopes, np.abs(self.value(argument, groups) - tangent)
