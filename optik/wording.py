"""Small pieces of text that many messages share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


def plain(label: Any) -> str:
    """A label as the user typed it, without quotes or NumPy's type names."""
    if isinstance(label, tuple):
        return ", ".join(plain(part) for part in label)
    return str(label).removesuffix(" 00:00:00") if hasattr(label, "isoformat") else str(label)


def quoted(label: Any) -> str:
    """A label with quotes if it is text, so that '1' and 1 look different."""
    if isinstance(label, tuple):
        return f"({', '.join(quoted(part) for part in label)})"
    return repr(str(label)) if isinstance(label, str) else plain(label)


def listed(labels: Sequence[Any], most: int = 5) -> str:
    """The first few labels, and how many more there are."""
    shown = ", ".join(quoted(label) for label in labels[:most])
    return f"{shown} and {len(labels) - most:,} more" if len(labels) > most else shown


def counted(count: int, noun: str) -> str:
    """A count with its noun: '1 row', '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: Any, choices: Iterable[Any]) -> str:
    """' Did you mean ...?' when one of the choices is close to `word`, else nothing."""
    known = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), known, n=1)
    return f" Did you mean {quoted(known[close[0]])}?" if close else ""
