"""The exceptions and warnings of optik. Each message says what, where, and what to do."""


class OptikError(Exception):
    """The base of every error that optik raises on purpose.

    Examples:
        >>> issubclass(ok.DataError, ok.OptikError)
        True
    """


class DataError(OptikError, ValueError):
    """Numbers, labels or a file cannot be used as they are.

    Examples:
        >>> ok.Model().variable("x", ["a", "a"])
        Traceback (most recent call last):
        optik.errors.DataError: 'x' repeats the label 'a'. ...
    """


class ModelError(OptikError, ValueError):
    """A model is written in a way that has no meaning.

    Examples:
        >>> ok.Model().variable("x") < 1
        Traceback (most recent call last):
        optik.errors.ModelError: 'x' is compared with < or >, which no solver can enforce. ...
    """


class SolverError(OptikError):
    """A solver is unknown, is not installed, or was given an option that it does not have.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> m.solve("hihgs")
        Traceback (most recent call last):
        optik.errors.SolverError: There is no solver 'hihgs'. Did you mean 'highs'? ...
    """


class UnsupportedError(SolverError):
    """A solver, or an analysis, cannot take this kind of model.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> m.minimize(ok.exp(x))
        >>> m.solve("highs")
        Traceback (most recent call last):
        optik.errors.UnsupportedError: highs cannot take this model: ...
    """


class NoSolutionError(OptikError):
    """A value was asked of a solution that does not hold it.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> m.maximize(x)
        >>> m.solve()[x]
        Traceback (most recent call last):
        optik.errors.NoSolutionError: This solution has no values: the model is unbounded. ...
    """


class LimitError(OptikError):
    """A size is past one of the adjustable limits in `optik.limits`.

    Examples:
        >>> ok.Model().variable("x", 10**6, 10**6)
        Traceback (most recent call last):
        optik.errors.LimitError: The variable 'x' would have 1,000,000,000,000 elements, ...
    """


class OptikWarning(UserWarning):
    """Something deserves a look, though the work went on.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", ok.OptikWarning)  # Stop at any doubt.
    """
