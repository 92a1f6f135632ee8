"""Reading an expression at a chosen point, once as written and once as compiled."""

import numpy as np

from optik.language.dimensions import labelled
from optik.language.tape import Tape


def point_of(model, values):
    """One flat vector from a dict of values by variable name, each in its variable's order."""
    return np.concatenate([np.ravel(values[name]).astype(float) for name in model.variables])


def value_at(model, expression, values):
    """The labelled value of an expression, after checking that the compiled form has it too."""
    point = point_of(model, values)
    probe = model.require("probe", expression <= 0)
    instance = model._instance()
    model.remove(probe)
    written = Tape([expression._node]).forward(point, instance.parameters)[0][expression._node]
    problem = instance.problem
    columns = problem.completed(np.pad(point, (0, problem.column_count - len(point))))
    compiled = (problem.matrix @ columns - problem.row_upper)[instance.statement.rows.spans[probe]]
    np.testing.assert_allclose(compiled, written, rtol=1e-10, atol=1e-10)
    return labelled(written, expression._axes)
