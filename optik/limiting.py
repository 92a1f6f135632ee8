"""Sizes past which optik refuses at once, rather than exhausting the memory."""

import os
from dataclasses import dataclass, fields

from optik.errors import LimitError


@dataclass(slots=True)
class Limits:
    """Set an attribute of `optik.limits` to move a limit.

    Examples:
        >>> ok.limits.nesting
        100000
    """

    elements: int = 200_000_000
    """The most elements in one expression, broadcast or dense matrix."""
    nesting: int = 100_000
    """The deepest nesting of operations in one expression. A long sum counts as one level."""
    file_bytes: int = 1_000_000_000
    """The largest file that is read, after unpacking."""


def _from_environment() -> Limits:
    """A command has no Python in which to set a limit, so OPTIK_ELEMENTS and the like do it."""
    given = {own.name: os.environ.get(f"OPTIK_{own.name.upper()}", "") for own in fields(Limits)}
    try:
        return Limits(**{name: int(float(text)) for name, text in given.items() if text})
    except (ValueError, OverflowError):
        raise LimitError(
            "OPTIK_ELEMENTS, OPTIK_NESTING and OPTIK_FILE_BYTES must be numbers."
        ) from None


limits = _from_environment()


def check_elements(count: int, what: str) -> None:
    """Refuse an array that is past `optik.limits.elements`, before it is made.

    Args:
        count: The number of its elements.
        what: The array, as the subject of a sentence.

    Examples:
        >>> from optik.extend import check_elements
        >>> check_elements(10**12, "The grid")
        Traceback (most recent call last):
        optik.errors.LimitError: The grid would have 1,000,000,000,000 elements, ...
    """
    if count > limits.elements:
        raise LimitError(
            f"{what} would have {count:,} elements, and the limit is {limits.elements:,}. "
            "Check the dimensions, use a MultiIndex for a sparse domain, or raise "
            "optik.limits.elements."
        )
