"""Fitting a curve to data by least squares, with the statistics of the fit."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .problem import Regression
    from .result.fit import Fit

__all__ = ["Fit", "Regression"]
__getattr__, __dir__ = on_first_use(globals(), {"problem": "Regression", "result.fit": "Fit"})
