"""Fitting a curve to data by least squares, with the statistics of the fit."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .fitting import Regression
    from .result import Fit

__all__ = ["Fit", "Regression"]
__getattr__, __dir__ = on_first_use(globals(), {"fitting": "Regression", "result": "Fit"})
