"""The exceptions and warnings of optik. Each message says what, where, and what to do."""


class OptikError(Exception):
    """The base of every error that optik raises on purpose."""


class DataError(OptikError, ValueError):
    """Numbers, labels or a file cannot be used as they are."""


class ModelError(OptikError, ValueError):
    """A model is written in a way that has no meaning."""


class SolverError(OptikError):
    """A solver is unknown, is not installed, or was given an option that it does not have."""


class UnsupportedError(SolverError):
    """A solver, or an analysis, cannot take this kind of model."""


class NoSolutionError(OptikError):
    """A value was asked of a solution that does not hold it."""


class LimitError(OptikError):
    """A size is past one of the adjustable limits in `optik.limits`."""


class OptikWarning(UserWarning):
    """Something deserves a look, though the work went on."""
