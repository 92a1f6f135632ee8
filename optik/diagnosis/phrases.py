"""Lists of names inside a sentence."""

from __future__ import annotations

from collections.abc import Sequence


def joined_up(shown: Sequence[str], total: int = 0) -> str:
    """'a, b and c', or 'a, b and 7 more' when there are `total` in all."""
    parts = [*shown, f"{total - len(shown):,} more"] if total > len(shown) else list(shown)
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
