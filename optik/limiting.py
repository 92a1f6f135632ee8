"""Sizes past which optik refuses at once, rather than exhausting the memory."""

from dataclasses import dataclass

from optik.errors import LimitError


@dataclass(slots=True)
class Limits:
    """Set an attribute of `optik.limits` to move a limit."""

    elements: int = 200_000_000
    """The most elements in one expression, broadcast or dense matrix."""
    nesting: int = 100_000
    """The deepest nesting of operations in one expression. A long sum counts as one level."""
    file_bytes: int = 2_000_000_000
    """The largest file that is read, after unpacking."""


limits = Limits()


def check_elements(count: int, what: str) -> None:
    """Refuse an array of `count` elements if it is past the limit."""
    if count > limits.elements:
        raise LimitError(
            f"{what} would have {count:,} elements, and the limit is {limits.elements:,}. "
            "Check the dimensions, use a MultiIndex for a sparse domain, or raise "
            "optik.limits.elements."
        )
