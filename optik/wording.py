"""Small pieces of text that many messages share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


def plain(label: Any) -> str:
    """A label as the user typed it, without quotes or NumPy's type names.

    Args:
        label: Any label.

    Returns:
        Its text.

    Examples:
        >>> from optik.extend import plain
        >>> plain((pd.Timestamp("2024-03-01"), np.int64(7)))
        '2024-03-01, 7'
    """
    if isinstance(label, tuple):
        return ", ".join(plain(part) for part in label)
    return str(label).removesuffix(" 00:00:00") if hasattr(label, "isoformat") else str(label)


def quoted(label: Any) -> str:
    """A label with quotes if it is text, so that '1' and 1 look different.

    Args:
        label: Any label.

    Returns:
        Its text.

    Examples:
        >>> from optik.extend import quoted
        >>> print(quoted("1"), quoted(1))
        '1' 1
    """
    if isinstance(label, tuple):
        return f"({', '.join(quoted(part) for part in label)})"
    return repr(str(label)) if isinstance(label, str) else plain(label)


def listed(labels: Sequence[Any], most: int = 5) -> str:
    """The first few labels, and how many more there are.

    Args:
        labels: Any labels.
        most: How many to show.

    Returns:
        Their text.

    Examples:
        >>> from optik.extend import listed
        >>> listed(range(9), 2)
        '0, 1 and 7 more'
    """
    shown = ", ".join(quoted(label) for label in labels[:most])
    return f"{shown} and {len(labels) - most:,} more" if len(labels) > most else shown


def counted(count: int, noun: str) -> str:
    """A count with its noun: '1 row', '2 rows'.

    Args:
        count: How many.
        noun: In the singular.

    Returns:
        The phrase.

    Examples:
        >>> from optik.extend import counted
        >>> counted(1200, "row")
        '1,200 rows'
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(name: str) -> str:
    """A name as a heading. `str.capitalize` would spoil CVaR.

    Args:
        name: In lower case, perhaps with underscores.

    Returns:
        The heading.

    Examples:
        >>> from optik.extend import capitalised
        >>> capitalised("expected_return"), capitalised("CVaR")
        ('Expected return', 'CVaR')
    """
    return name[:1].upper() + name[1:].replace("_", " ")


def joined_up(shown: Sequence[str], total: int = 0) -> str:
    """'a, b and c', or 'a, b and 7 more' when there are `total` in all."""
    parts = [*shown, f"{total - len(shown):,} more"] if total > len(shown) else list(shown)
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def suggestion(word: Any, choices: Iterable[Any]) -> str:
    """' Did you mean ...?' when one of the choices is close to `word`, else nothing.

    Args:
        word: What the user typed.
        choices: What they may have meant.

    Returns:
        The sentence with a space before it, or an empty string.

    Examples:
        >>> from optik.extend import suggestion
        >>> suggestion("wieght", ["weight", "cost"])
        " Did you mean 'weight'?"
    """
    known = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), known, n=1)
    return f" Did you mean {quoted(known[close[0]])}?" if close else ""
